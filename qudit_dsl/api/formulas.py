"""The count as a formula in one of a circuit's constants."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from qudit_dsl.api.expanding import count_program
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import QuditError, UndecidedError
from qudit_dsl.passes.settings import Options
from qudit_dsl.synthesis.fitting import fit

_WINDOWS = (24, 48, 96)
_FAR_FACTORS = (2, 4)


class Formula(NamedTuple):
    name: str
    measure: str
    cases: list[Any]
    """A SymPy expression for each residue."""
    start: int
    end: int
    far: list[int]

    @property
    def expression(self) -> Any:
        import sympy

        k, period = sympy.Symbol(self.name), len(self.cases)
        tests = [sympy.Eq(sympy.Mod(k, period), residue) for residue in range(period - 1)]
        return sympy.Piecewise(*zip(self.cases, [*tests, True]))

    def __str__(self) -> str:
        name, period = self.name, len(self.cases)
        lines = [
            f"{self.measure} = {case}{f'   if {name} % {period} == {residue}' * (period > 1)}"
            for residue, case in enumerate(self.cases)
        ]
        scope = f"every {name} from {self.start} to {self.end}, and confirmed at {' and '.join(map(str, self.far))}"
        return "\n".join([*lines, f"for {name} >= {self.start}: inferred from the rules' exact counts at {scope}"])


def count_formula(program_at: Callable[[int], Program], name: str, options: Options) -> Formula:
    """Of two-qudit gates, or of T gates for Clifford+T. It is fitted, so it is sure only where it was compared."""
    import sympy

    measure = "t_count" if options.target.gate_set.counts_t else "two_qudit"

    def count_at(value: int) -> int:
        return int(getattr(count_program(program_at(value), options), measure))

    samples: dict[int, int] = {}
    symbol = sympy.Symbol(name)
    for start, end in zip((-1, *_WINDOWS), _WINDOWS):
        for value in range(start + 1, end + 1):
            try:
                samples[value] = count_at(value)
            except QuditError as error:
                samples.clear()  # Small sizes may make no sense, but the run must be unbroken.
                if value > _WINDOWS[0] // 2:
                    error.notes.insert(0, f"A formula needs the counts up to {name} = {end}, and this is at {value}.")
                    raise
        if found := fit(samples):
            cases, far = found.cases(samples, symbol), [factor * end + factor // 2 for factor in _FAR_FACTORS]
            if all(cases[value % found.period].subs(symbol, value) == count_at(value) for value in far):
                return Formula(name, measure, cases, found.start, end, far)
    raise UndecidedError(
        f"no polynomial in {name} fits the counts up to {name} = {_WINDOWS[-1]}, even by residue",
        [f"Count each size with `--set {name}=…`."],
    )
