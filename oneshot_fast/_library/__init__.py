"""The library: the thin layer that validates, calls the core once, and returns numbers.

It knows nothing of files, claims or pages. Each folder uses only those before it in this list.

- support: Checks of arguments, errors, threads, progress, pickling and printing.
- data: Designs and their results, from whatever users pass.
- model: A design bound to model options, and the calls of the core.
- inference: Predictions, bounds and tests, from a solution.
- fits: `fit`, `fit_batch` and their kin, and the results that users hold.
- studies: Simulation, power and allocation.
- custom: Models of a user's own, from a traced function to its fits and studies.
- sensitivity: Response curves, and the procedures of sensitivity tests.
"""
