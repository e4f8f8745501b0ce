"""Reading test results from files, and writing files whole.

reader.py takes these steps in their order:

1. sources.py sees the source as rows of cells, with workbooks.py and formats.py for Excel.
2. header.py finds the header, and body.py collects the rows under it.
3. columns.py describes each column once, from names.py (whose words are in words.py) and cells.py.
4. roles.py and censoring.py give each column a role. grids.py makes a grid a listing.
5. listing.py turns the rows into numbers, with counts.py and dates.py.
6. layouts.py has the table of layouts. The first that fits reads the rows, in records.py for lives,
   in readouts.py for groups that were inspected again, and in shots.py for sensitivity tests, whose
   words are in responses.py. If none has its roles, advice.py asks.
7. Before it does, stops.py tries its table of reasons to stop, whose predicates are in signs.py.
   What they weigh is in evidence.py, and for read-outs in following.py and series.py.
8. explaining.py and groupings.py record how the file was understood.
"""
