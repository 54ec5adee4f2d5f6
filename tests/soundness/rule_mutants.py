"""Judge the mutants of the shipped rules over the default range of `qdt check`, and print the tally."""

import argparse
import sys
from collections import Counter
from itertools import groupby
from random import Random

from qudit_dsl.api.sweeping import Range
from tests.soundness.mutation import GOOD, NARROW, REFUTED, all_mutants, fate

# Many more values at small sizes, to see whether the default draw lets a wrong rule through.
CLOSER = Range(dims=range(3, 7), largest=3, values=400)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=sys.maxsize, help="a seeded choice of so many from each file")
    parser.add_argument("--narrow", action="store_true", help="only d = 3 to 5, sizes up to 6 and 16 values")
    arguments = parser.parse_args()
    mutants = all_mutants()
    by_kind: Counter[tuple[str, str]] = Counter()
    by_file: Counter[tuple[str, str]] = Counter()
    for file, group in groupby(mutants, key=lambda mutant: mutant.file):
        found = list(group)
        for mutant in Random(file).sample(found, min(len(found), arguments.each)):
            outcome = fate(mutant, NARROW) if arguments.narrow else fate(mutant, closer=CLOSER)
            if outcome != REFUTED:
                print(f"{outcome}: {mutant.kind}, {mutant.place[:150]}", file=sys.stderr, flush=True)
            column = outcome if outcome in GOOD else "faults"
            by_kind.update([(mutant.kind, column), ("all", column)])
            by_file[file, column] += 1
    columns = [*GOOD, "faults"]
    for tally in (by_file, by_kind):
        print(f"{'':24}", *(f"{column:>10}" for column in columns))
        for row in sorted({row for row, _ in tally}, key=lambda row: (row == "all", row)):
            print(f"{row:24}", *(f"{tally[row, column]:10,}" for column in columns))
    print(f"There are {len(mutants):,} mutants in all.")
    return bool(by_kind["all", "faults"])


if __name__ == "__main__":
    sys.exit(main())
