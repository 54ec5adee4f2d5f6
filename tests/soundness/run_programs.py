"""Hold random expansions to an independent simulator: `python -m tests.soundness.run_programs [COUNT]`."""

import sys
import tempfile
from pathlib import Path

from tests.soundness.test_programs import check_random_program

MOST_GATES = 5000


def main(count: str = "1000") -> None:
    with tempfile.TemporaryDirectory() as folder:
        simulated = sum(check_random_program(seed, Path(folder), MOST_GATES) for seed in range(int(count)))
    print(f"{simulated:,} of {int(count):,} programs expand to {MOST_GATES:,} gates at most, and all of those agree")


if __name__ == "__main__":
    main(*sys.argv[1:])
