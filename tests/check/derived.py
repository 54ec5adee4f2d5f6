"""Small derivations, written out without the engine."""

import numpy as np

from qudit_dsl.check import prove_derivation
from qudit_dsl.circuit.derivation import Derivation, Stage, Step, Use
from qudit_dsl.circuit.flat import FlatGates
from qudit_dsl.circuit.wires import Kind
from tests.check import circuits as c


def local(gate):
    return gate.moved({wire: place for place, wire in enumerate(gate.touched)})


def use(gate):
    """A qutrit gate on two wires at most is left as it is; X(0,1) under two controls is rewritten."""
    if gate.width <= 2:
        return Use(Step("flat", local(gate), (), None), gate.touched)
    return rewritten("two_controls", gate, c.two_controls(3, 1, 2, 0))


def rewritten(rule, gate, body, **lent):
    """`body` is on the step's own wires. `lent` gives the wire for each kind of ancilla."""
    uses = [part if isinstance(part, Use) else use(part) for part in body]
    return Use(
        Step(rule, local(gate), tuple(map(Kind, lent)), uses, ["t", "a", "b"]),
        (*gate.touched, *lent.values()),
    )


def through_ancilla(gate, kind, wire):
    """A gate with two controls, by marking an ancilla that is clean or burnable."""
    mark = c.swap(3, 3, 1, 2)
    body = [mark, gate._replace(wires=(0,), controls=c.on((3, 1))), *[mark] * (kind == "clean")]
    return rewritten(f"with_{kind}", gate, body, **{kind: wire})


def step_on(wires, gate, body=None, lent=(), promised=(), rule="rule"):
    """A use on wires of any dimensions. `body` is on the circuit's wires, and `promised` maps wires to levels."""
    order = [*gate.touched, *dict(lent)]
    places = {wire: place for place, wire in enumerate(order)}
    if body is not None:
        parts = [part if isinstance(part, Use) else step_on(wires, part) for part in body]
        body = [Use(step, tuple(places[wire] for wire in on)) for step, on in parts]
    dims = tuple(wires[wire].dim for wire in order)
    promises = tuple((places[wire], levels) for wire, levels in dict(promised).items())
    return Use(
        Step(rule, local(gate), tuple(map(Kind, dict(lent).values())), body, (), None, dims, promises), tuple(order)
    )


def derivation_on(wires, uses):
    program = c.program_on(wires, [part.gate for part in uses])
    return Derivation(program, program.gates, [Stage((), uses)])


def gates_below(uses):
    for step, wires in uses:
        yield from (gate.moved(wires) for gate in ([step.gate] if step.body is None else gates_below(step.body)))


def flat_of(gates):
    gates = list(gates)
    forms = list(dict.fromkeys(map(local, gates)))
    rows = [(forms.index(local(gate)), gate.touched[0], gate.touched[-1]) for gate in gates]
    return FlatGates(tuple(forms), *np.array(rows, np.int32).reshape(-1, 3).T)


def derivation_of(uses, width=4, **ancillas):
    program = c.program(3, width, [part.gate for part in uses], **ancillas)
    return Derivation(program, program.gates, [Stage((), uses)])


def verdict_on(derivation):
    return prove_derivation(derivation, flat_of(gates_below(derivation.stages[-1].uses)))
