"""The choices that a user makes about an expansion, as one value."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any

from qudit_dsl.circuit.program import Program
from qudit_dsl.language.rules import rule_files as shipped
from qudit_dsl.language.rules.rule_files import RuleFile, RuleSource, gate_set_file, rule_files
from qudit_dsl.rewrite.match.rulebook import Rulebook
from qudit_dsl.rewrite.search.planning import Planner
from qudit_dsl.target import Target
from qudit_dsl.target.costs import Measure
from qudit_dsl.target.gate_sets import GateSet

Rules = RuleSource | Iterable[RuleSource] | None
GateSetName = str | os.PathLike[str] | None


class Options:
    def __init__(
        self,
        rules: Rules = None,
        to: GateSetName = None,
        minimize: str = "gates",
        tidy: bool = False,
        on: Any = None,
        report: Callable[..., None] = lambda *_doing: None,
    ) -> None:
        """`report` hears what is being done, and at times also what share of it is done."""
        one = isinstance(rules, str | os.PathLike | RuleFile)
        self.rules: list[RuleSource] = ["best"] if rules is None else [rules] if one else list(rules)  # type: ignore
        self.target = Target(GateSet(gate_set_file(to or "g")), Measure.named(minimize))
        if on is not None:
            from qudit_dsl.target.coupling import coupling_named

            self.target = self.target._replace(coupling_for=coupling_named(on))
        self.tidy, self.report = tidy, report
        self._planners: dict[object, Planner] = {}

    def planner(self, program: Program, in_pulses: bool = False) -> Planner:
        """Programs share one where they can, so that each small gate is solved once."""
        target, dims = self.target, frozenset(program.dims or [program.dim])
        key = (program.dim, dims, tuple(program.rules), in_pulses)
        if key not in self._planners:
            gate_set, names = target.gate_set, list(self.rules)
            names += [shipped.DEPTH] * (target.measure is Measure.DEPTH and "best" in names)
            names += [shipped.ENTANGLER] * all(map(gate_set.takes_any_one_wire_gate, dims))
            names += [shipped.ANGLES] * any(map(gate_set.has_angled_entangler, dims))
            if in_pulses:
                target, names = target._replace(gate_set=gate_set.in_pulses), [shipped.PULSES]
            book = Rulebook(program.rules, rule_files([gate_set.file, *names]), program.dim, dims, target)
            self._planners[key] = Planner(book, target)
        return self._planners[key]
