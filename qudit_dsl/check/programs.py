"""Questions about whole programs: are two equal, and does one give back its ancillas?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qudit_dsl.check.budget import DEFAULT_BUDGET, Budget, Effort
from qudit_dsl.check.claims import Claim, Method, verdict_on
from qudit_dsl.check.shared_gates import verdict_by_cores
from qudit_dsl.check.tokens import distinct_gates, gates_of, tokens_of, written_by
from qudit_dsl.check.tracking.numbering import Values, decide_unchanged
from qudit_dsl.check.verdict import Counterexample, Refuted, Verdict, verdict_of
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Wire
from qudit_dsl.errors import QuditError, counted

if TYPE_CHECKING:
    from concurrent.futures import Executor

_KINDS = {(kind.starts_at_zero, kind.ends_anywhere): kind for kind in Kind if kind is not Kind.DATA}


def equivalent(a: Program, b: Program, budget: Budget = DEFAULT_BUDGET, executor: Executor | None = None) -> Verdict:
    """Wires are matched by name. An ancilla that only one program declares is idle in the other."""
    if a.dim != b.dim:
        raise QuditError(f"the circuits have different dimensions: {a.dim} and {b.dim}", ["Give both the same `dim`."])
    first, second = ({wire.name: wire for wire in program.wires} for program in (a, b))
    wires = [_shared(first.get(name), second.get(name)) for name in first | second]
    index = {wire.name: place for place, wire in enumerate(wires)}
    places = [index[name] for name in second]
    right: Sequence[Statement] = b.statements
    gates = b.gates
    if places != list(range(len(places))):
        moved = {id(gate): gate.moved(places) for gate in distinct_gates(b.gates)}
        right = gates = [moved[id(gate)] for gate in b.gates]
    claim, effort = Claim(wires, a.statements, right), Effort(budget, executor)

    def proof() -> Verdict:
        verdict = verdict_by_cores(claim, a.gates, gates, effort)
        return verdict_on(claim, effort) if verdict is None else verdict

    verdict = verdict_of(proof, effort)
    if verdict.counterexample:
        verdict.counterexample = verdict.counterexample._replace(labels=("first", "second"))
    return verdict


def _shared(first: Wire | None, second: Wire | None) -> Wire:
    """The inputs are those that both declarations allow, and an output counts if both promise it."""
    declared = [wire for wire in (first, second) if wire is not None]
    wire, kinds = declared[0], [wire.kind for wire in declared]
    if kinds == [Kind.DATA, Kind.DATA]:
        return wire
    if Kind.DATA in kinds:
        which = "first" if first and first.kind is Kind.DATA else "second"
        raise QuditError(
            f"`{wire.name}` is a data wire of the {which} circuit only",
            ["Wires are matched by name. Give both the same `qudit` wires; only ancillas may differ."],
        )
    promises = any(kind.starts_at_zero for kind in kinds), any(kind.ends_anywhere for kind in kinds)
    return wire._replace(kind=_KINDS[promises])


def unreturned_ancilla(program: Program, budget: Budget = DEFAULT_BUDGET) -> Verdict:
    """Refuted if a clean or borrowed wire can end at another level. `counterexample.wire` is that wire."""
    effort = Effort(budget)
    promised = [index for index, wire in enumerate(program.wires) if wire.kind.given_back]

    def proof() -> Verdict:
        tokens = tokens_of(program.statements, effort) if promised else []
        doubtful = sorted(written_by(tokens).intersection(promised))
        if doubtful:
            values = Values(program.wires, effort)
            start = list(values.numbers)
            for gate in gates_of(tokens):
                values.apply(gate)
            doubtful = [wire for wire in doubtful if values.numbers[wire] != start[wire]]
        method = decide_unchanged(program.wires, program.statements, doubtful, effort)
        if isinstance(method, Counterexample):
            assert method.wire is not None
            name, _, kind, _ = program.wires[method.wire]
            raise Refuted(
                f"the {kind} wire `{name}` is not given back",
                method,
                program.span_of_wire(method.wire),
                [f"Undo what changes it, or declare it `{_KINDS[kind.starts_at_zero, True]}`."],
            )
        how = "following values" if method is Method.SAME_GATES else method
        return Verdict(method.outcome, f"{counted(len(promised), 'ancilla')} given back on every input, by {how}")

    return verdict_of(proof, effort)
