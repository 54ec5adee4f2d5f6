"""Fuzz each reader in 4 GB: `python -m tests.soundness.run_fuzzing [CASES_A_READER [FIRST_SEED [READER…]]]`."""

import resource
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.soundness.fuzzing import READERS, answer, case_of

SECONDS_A_CASE = 10


def main(cases: str = "1000", first: str = "0", *names: str) -> int:
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    faults: Counter[str] = Counter()
    for reader in [reader for reader in READERS if not names or reader.__name__ in names]:
        codes: Counter[int | None] = Counter()
        for seed in range(int(first), int(first) + int(cases)):
            case = case_of(reader, seed)
            with tempfile.TemporaryDirectory() as folder:
                code, fault = answer(case, Path(folder), SECONDS_A_CASE)
            codes[code] += 1
            if fault and not faults[fault]:
                print(f"FAULT {reader.__name__} {seed}: {fault}\n  {str(case)[:700]}", flush=True)
            faults.update([fault] if fault else [])
        print(f"{reader.__name__:14}", *(f"exit {code}: {codes[code]:<6,}" for code in range(4)), flush=True)
    print(f"{faults.total()} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
