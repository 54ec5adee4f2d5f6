"""The figures of docs/hamiltonians.md: counts in sums, and the time of binding beside that of expanding."""

import random
import time

import qudit_dsl as qdt


def product(factor: str, wires: int, with_adjoint: bool = False) -> str:
    operator = "A + dagger(A)" if with_adjoint else "A"
    return f"qudit x[{wires}]; let A = tensor([{factor}] * {wires}); evolve(t, {operator}) x"


def table(controls: int) -> str:
    turn = f"rotate(0, 1, t * sqrt(v + 1.0), 0) y if x == digits(v, 3, {controls})"
    return f"qudit x[{controls}], y; for v in range(3 ** {controls}) {{ {turn} }}"


CASES = {
    "Shifts or clocks, plus the adjoint, on 3, 4 and 50 wires": [product("shift(3)", w, True) for w in (3, 4, 50)],
    "Spin-1 operators on 3, 4, 10 and 50 wires": [product("spin_x(3)", w) for w in (3, 4, 10, 50)],
    "A `ket_bra` product plus its adjoint, on 2, 3 and 10 wires": [
        product("ket_bra(0, 1, 3)", w, True) for w in (2, 3, 10)
    ],
    "A rotation by a table of 2, 3 and 4 controls": [table(k) for k in (2, 3, 4)],
}


def counts_table() -> None:
    print("| Qutrits, no ancilla | Fixed angle | Open angle |\n|---|--:|--:|")
    for name, texts in CASES.items():
        cells = [
            "; ".join(
                f"{qdt.expand(qdt.parse(f'dim 3; {head}; {text}'), to='sum').counts.two_qudit:,}" for text in texts
            )
            for head in ("let t = 0.37", "parameter t")
        ]
        print(f"| {name} | {' | '.join(cells)} |")


def binding() -> None:
    rng, lines = random.Random(0), ["dim 3; parameter t; qudit x[40]"]
    for _ in range(1000):
        wires = ", ".join(f"x[{wire}]" for wire in rng.sample(range(40), 3))
        factors = ", ".join(f"spin_{rng.choice('xyz')}(3)" for _ in range(3))
        lines.append(f"evolve({rng.random()} * t, tensor({factors})) [{wires}]")
    circuit = qdt.parse("\n".join(lines))
    start = time.process_time()
    flat = qdt.expand(circuit, to="sum")
    middle = time.process_time()
    flat.bind(t=0.3)
    expanding, bound = middle - start, time.process_time() - middle
    print(f"\n1,000 terms: {flat.verdict.outcome}, {expanding:.1f} s to expand, {bound:.3f} s to bind")
    print(f"Ratio: {bound / expanding:.4f}")


if __name__ == "__main__":
    counts_table()
    binding()
