"""The choices that a user makes about an expansion, as one value."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable

from qudit_dsl.circuit.program import Program
from qudit_dsl.language.rules.files import DEPTH, ENTANGLER, RuleFile, RuleSource, gate_set_file, rule_files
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
        report: Callable[[str], None] = lambda _doing: None,
    ) -> None:
        """`report` hears what is being done."""
        one = isinstance(rules, str | os.PathLike | RuleFile)
        self.rules: list[RuleSource] = ["best"] if rules is None else [rules] if one else list(rules)  # type: ignore
        self.target = Target(GateSet(gate_set_file(to or "g")), Measure.named(minimize))
        self.tidy, self.report = tidy, report
        self._planners: dict[object, Planner] = {}

    def planner(self, program: Program) -> Planner:
        """Programs share one where they can, so that each small gate is solved once."""
        gate_set, for_depth = self.target.gate_set, self.target.measure is Measure.DEPTH
        fits = all(map(gate_set.takes_any_one_wire_gate, set(program.dims) or {program.dim}))
        key = (program.dim, frozenset(program.dims), tuple(program.rules))
        if key not in self._planners:
            names = [gate_set.file, *self.rules, *[DEPTH] * (for_depth and "best" in self.rules), *[ENTANGLER] * fits]
            book = Rulebook(program.rules, rule_files(names), program.dim, program.dims, self.target)
            self._planners[key] = Planner(book, self.target)
        return self._planners[key]
