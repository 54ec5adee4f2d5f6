"""A native gate with free angles: a macro, and the values of its parameters that the machine takes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from itertools import islice, product
from typing import Any

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.blocks import Composite
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.native_gates import Called
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError
from qudit_dsl.language.rules.constant_inlining import with_constants_inlined
from qudit_dsl.language.rules.natives import Native
from qudit_dsl.language.rules.pattern_matching import matches

_MOST_LEVEL_CHOICES = 300


class Family:
    def __init__(self, native: Native) -> None:
        self.native, self._pattern = native, native.patterns[0]
        self.member, self.sample = cache(self._member), cache(self._sample)

    @cached_property
    def _inlined(self) -> tuple[Any, tuple[str, ...] | None]:
        with suppress(QuditError):
            if found := with_constants_inlined(self._pattern.macro):
                return found
        return self._pattern.macro, None

    def _member(self, action: Action) -> Called | None:
        """The gate of the family that equals a call, perhaps with one angle negated or taken modulo 2π."""
        from qudit_dsl.synthesis.unitaries.algebra import is_same

        call = action.call if isinstance(action, Called) else action.as_call
        if not call or getattr(call.macro, "fingerprint", 0) != self._pattern.macro.fingerprint:
            return None
        given = tuple([float(value) if getattr(value, "is_real", False) else value for value in call.arguments])
        is_inverted = action.inverted  # type: ignore[attr-defined]
        if not is_inverted and (found := self._called(call.dims, call.sizes, given)):
            return found
        for place, value in [(place, value) for place, value in enumerate(given) if isinstance(value, int | float)]:
            for other in (-value,) * is_inverted + ((-value if is_inverted else value) % math.tau,):
                found = self._called(call.dims, call.sizes, (*given[:place], other, *given[place + 1 :]))
                if found and is_same(found, action):
                    return found
        return None

    def _called(self, dims: Dims, sizes: tuple[int, ...], arguments: tuple[Any, ...]) -> Called | None:
        from qudit_dsl.synthesis.unitaries.algebra import matrix_of

        call = Composite(dims, self._pattern.macro, arguments, sizes, False)
        if not any(isinstance(env, dict) for env in matches(self.native, [Gate(call, tuple(range(len(dims))))], dims)):
            return None
        macro, texts = self._inlined
        try:  # From the very text that the output will hold.
            matrix = matrix_of(Composite(dims, macro, arguments, sizes, False))
        except QuditError:
            return None
        return Called(dims, (np.ascontiguousarray(matrix) + 0.0).tobytes(), None, False, call, texts, self)

    def at_angle(self, sample: Called, angle: float) -> Called | None:
        """The sample with another value for the parameter that makes it entangle."""
        call = sample.call
        arguments = tuple([angle if isinstance(value, float) and value else value for value in call.arguments])
        return self._called(call.dims, call.sizes, arguments)

    def _sample(self, dims: Dims) -> Called | None:
        """On wires of these dimensions, the member that entangles most, among those at a few angles."""
        if self.native.is_on_one_wire:
            return None
        sizes = tuple([2] if len(self._pattern.operands) == 1 else [1, 1])
        shares = dict.fromkeys([2 / max(dims), 4 / max(dims), 1, 1 / 2, 1 / 4])
        for levels in islice(self._choices(min(dims)), _MOST_LEVEL_CHOICES):
            tried = [
                self._called(dims, sizes, (*levels[:place], share * math.pi, *levels[place + 1 :]))
                for place, value in enumerate(levels)
                if isinstance(value, float)
                for share in shares
            ]
            best = max(filter(None, tried), key=_entangling, default=None)
            if best and _entangling(best):
                return best
        return None

    def _choices(self, dim: int) -> Iterator[tuple[Any, ...]]:
        """Each value of its levels, with 0 for each angle."""
        env, options = self.native.new_env(), list[Any]()
        for name, value in zip(self._pattern.arguments, self._pattern.values):
            options.append([value(env)] if name is None else range(dim) if self._is_level(name) else [0.0])
        return product(*options)

    def _is_level(self, name: str) -> bool:
        return self.native.variables[name].kind == "level"


def _entangling(action: Called) -> float:
    """The linear entropy of its operator Schmidt values, rounded so that the first of equals wins."""
    from qudit_dsl.synthesis.unitaries.algebra import schmidt_weights

    values = schmidt_weights(action)
    return round(1 - float((values**4).sum() / (values**2).sum() ** 2), 9)
