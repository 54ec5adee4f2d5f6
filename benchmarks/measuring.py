"""The time to read, expand and prove rounds of measuring and resetting. It prints the table of docs/speed.md."""

import time

import qudit_dsl as qdt

ROUNDS = """
dim 3
let n = 1
qudit x[4]
clean c, s
outcome m[n]
for digit in m {
  H x[0]
  X(+1) s if x[:3] == 0
  measure s into digit
  reset s
  X(+digit) x[3] if x[:2] == 1
}
"""
OPTIONS = {"G-gates": {}, "`--tidy`": {"tidy": True}, "`--on line`": {"on": "line"}}


def seconds(rounds: int, options: dict[str, object]) -> float:
    start = time.process_time()
    assert qdt.expand(qdt.parse(ROUNDS, n=rounds), **options).verdict
    return time.process_time() - start


if __name__ == "__main__":
    sizes = 250, 1000, 4000
    print(f"| Rounds | {' | '.join(f'{size:,}' for size in sizes)} |\n|---|{'--:|' * len(sizes)}")
    for name, options in OPTIONS.items():
        seconds(2, options)
        print(f"| {name} | {' | '.join(f'{seconds(size, options):.1f} s' for size in sizes)} |", flush=True)
