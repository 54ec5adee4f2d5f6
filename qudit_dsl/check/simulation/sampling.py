"""Fixed random values for what is unknown in a circuit. They can refute a claim, but never prove it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qudit_dsl.check.kernel.inputs import Problem, State
from qudit_dsl.check.kernel.linear_form import Op, distinct_gates
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.binding import bound_gate
from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Opaque

_RANDOM_INPUTS = 6


def sample_values(ops: Sequence[Op]) -> dict[str, float]:
    """Each goes by its name alone, so both sides of a claim get the same."""
    names = parameters_of(distinct_gates(ops))
    return {name: round(float(np.random.default_rng(list(name.encode())).uniform(0.2, 1)), 4) for name in names}


@lru_cache(maxsize=64)
def _sample_unitary(name: str, dim: int) -> Action:
    normal = np.random.default_rng(list(name.encode())).normal(size=(2, dim, dim))
    return unitary((dim,), np.linalg.qr(normal[0] + 1j * normal[1])[0])


def sampled(ops: Sequence[Op]) -> list[Op]:
    """With a matrix for each unknown unitary, and a value for each parameter."""
    values = sample_values(ops)

    def sample(gate: Gate) -> Gate:
        if not isinstance(action := gate.action, Opaque):
            return bound_gate(gate, values) if values else gate
        known = _sample_unitary(action.name, action.dim)
        return gate._replace(action=known.inverse if action.inverted else known)

    return [sample(op) if isinstance(op, Gate) else op for op in ops]


def sample_inputs(problem: Problem) -> list[State]:
    """Each wire at its first level, at its second and so on, and then a few at random."""
    random, domains = np.random.default_rng(0), problem.domains
    alike = [tuple([own[min(place, len(own) - 1)] for own in domains]) for place in range(3)]
    return alike + [tuple([own[random.integers(len(own))] for own in domains]) for _ in range(_RANDOM_INPUTS)]
