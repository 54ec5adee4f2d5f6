"""Quasi-polynomial interpolation: fitting a sequence of counts with one polynomial for each residue.

For example, 1, 2, 4, 5, 7, 8, … at k = 1, 2, 3, … is (3k − 1)/2 for odd k and (3k − 2)/2 for even k.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

_HIGHEST_DEGREE = 4
_SPARE_SAMPLES = 3
"""How many samples a residue must have beyond those that fix its polynomial."""


class Fit(NamedTuple):
    start: int
    """The least k from which every sample agrees."""
    period: int
    degree: int

    def cases(self, samples: Mapping[int, int], symbol: Any) -> list[Any]:
        """The SymPy polynomial for each residue."""
        import sympy

        firsts = sorted(range(self.start, self.start + self.period), key=lambda first: first % self.period)
        rows = [range(first, first + self.period * (self.degree + 1), self.period) for first in firsts]
        return [sympy.expand(sympy.interpolate([(k, samples[k]) for k in row], symbol)) for row in rows]


def fit(samples: Mapping[int, int]) -> Fit | None:
    """The simplest fit to the end of an unbroken run of samples that covers at least half of them."""
    low, high = min(samples), max(samples)
    for period in range(1, len(samples) // _SPARE_SAMPLES):
        values = [samples[k] for k in range(low, high + 1)]
        for degree in range(_HIGHEST_DEGREE + 1):
            values = [later - earlier for earlier, later in zip(values, values[period:])]
            misses = max((place + 1 for place, value in enumerate(values) if value), default=0)
            if len(values) - misses >= _SPARE_SAMPLES * period and 2 * misses <= len(samples):
                return Fit(low + misses, period, degree)
    return None
