"""Lowering: each gate is replaced by the machine's own, as its plan says.

With `--to cz`, `X(+a) b` becomes `H b; CZ a, b; inverse H b`. The planning is in `rewrite/`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from operator import indexOf

from qudit_dsl.circuit.derivation import Stage, Step, Use, steps_below
from qudit_dsl.circuit.gates import Gate, OutcomeTests
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.building import Builder
from qudit_dsl.rewrite.search.refusals import refusal


def expand(compilation: Compilation) -> Compilation:
    """Ends a stage of the derivation. Raises if a gate cannot be built."""
    program, planner, plans = compilation.program, compilation.planner, compilation.plans
    allocator, before = plans.allocator, compilation.derivation
    for demand, plan in plans.by_demand.items():
        if plan.cost is None:
            raise refusal(program, allocator.gates[indexOf(allocator.demands, demand)], plan, planner)
    uses = allocator.uses(Builder(planner).steps(plans), Pool())[0]
    stage = Stage(compilation.edits, uses if program.is_unitary else _under_tests(uses, allocator.gates))
    machine = before.machine and before.machine._replace(declared=planner.gate_set.declaration_of)
    derivation = before._replace(stages=(*before.stages, stage), machine=machine)
    return replace(compilation, derivation=derivation, edits=(), edited_gates=None, instead={})


def has_pulses(compilation: Compilation) -> bool:
    return any(map(compilation.target.gate_set.has_pulses, set(compilation.program.dims)))


def in_pulses(compilation: Compilation) -> Compilation:
    """Until now any gate on one wire was free, so that runs of them could merge. From now on only pulses are native."""
    planner = compilation.options.planner(compilation.program, in_pulses=True)
    return replace(compilation, planner=planner, edited_gates=compilation.gates)


def _under_tests(uses: Sequence[Use], gates: Sequence[Gate]) -> list[Use]:
    """Each use is of its gate without the tests on outcomes. Those go onto every step below it."""
    made: dict[tuple[Step, OutcomeTests], Step] = {}

    def tested(use: Use, tests: OutcomeTests) -> Use:
        for step in () if (use.step, tests) in made else steps_below([use]):
            if (step, tests) not in made:
                body = step.body and [Use(made[inner, tests], wires) for inner, wires in step.body]
                made[step, tests] = replace(step, gate=step.gate.under(tests), body=body)
        return Use(made[use.step, tests], use.wires)

    return [tested(use, tests) if (tests := gate.tests) else use for use, gate in zip(uses, gates)]
