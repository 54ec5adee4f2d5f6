"""Judge every mutant of the shipped rules over the default range of `qdt check`, and print the tally."""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from qudit_dsl.api.sweeping import Range
from tests.soundness.mutation import GOOD, REFUTED, all_mutants, fate

# Many more values at small sizes, to see whether the default draw lets a wrong rule through.
CLOSER = Range(dims=range(3, 7), largest=3, values=400)


def main() -> int:
    tally: Counter[tuple[str, str]] = Counter()
    for mutant in all_mutants():
        outcome = fate(mutant, closer=CLOSER)
        if outcome != REFUTED:
            print(f"{outcome}: {mutant.kind}, {mutant.place[:150]}", file=sys.stderr, flush=True)
        tally.update((kind, outcome if outcome in GOOD else "faults") for kind in (mutant.kind, "all"))
    columns = [*GOOD, "faults"]
    print(f"{'':18}", *(f"{column:>10}" for column in columns))
    for kind in sorted({kind for kind, _ in tally}, key=lambda kind: (kind == "all", kind)):
        print(f"{kind:18}", *(f"{tally[kind, column]:10,}" for column in columns))
    return bool(tally["all", "faults"])


if __name__ == "__main__":
    sys.exit(main())
