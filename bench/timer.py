"""One side of compare.py: it times the calls that it is asked for, on one build.

It first prints how many calls each kind of work has. Then, for each line that gives a kind and an
index, it prints that call's seconds. Every line is JSON.
"""

import json
import sys

import comparisons
from timing import seconds


def main() -> None:
    work = comparisons.work_by_name()
    print(json.dumps({name: len(calls) for name, calls in work.items()}), flush=True)
    for line in sys.stdin:
        name, index = json.loads(line)
        print(seconds(work[name][index]), flush=True)


if __name__ == "__main__":
    main()
