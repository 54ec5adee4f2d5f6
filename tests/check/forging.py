"""Random derivations that are right or nearly so. Each part is right only on some wires, or at some places."""

from qudit_dsl.circuit.actions import add_constant, swap_levels
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.derivation import Derivation, Edit, Reorder, Stage, Use
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.wires import Kind
from tests.check import circuits as c
from tests.check import derived as d
from tests.check import pairs

ANCILLAS = ["clean", "borrowed", "burnable", "garbage"]


class Forger(pairs.Maker):
    def __init__(self, rng, more=None):
        super().__init__(rng, rng.choice([3, 3, 4]))
        self.dims[:] = [rng.choice([2, 3, 3]) for _ in self.dims]
        kinds = ["qudit", "qudit", *(rng.choice([*ANCILLAS, "qudit"]) for _ in self.dims[2:])]
        promises = [self.levels(dim) if rng.random() < 0.3 else None for dim in self.dims]
        promises = [None if kind in ("clean", "burnable") else levels for kind, levels in zip(kinds, promises)]
        self.wires, self.places = c.declared(*zip(self.dims, kinds, promises)), range(len(self.dims))
        self.kinds = pairs.SIMPLE + (more or rng.choice([(), (), ("H", "Z", "block", "monomial")]))

    def flat_gate(self, places=None):
        gate = self.gate(self.kinds, self.rng.sample(list(places or self.places), min(2, len(places or self.places))))
        return gate._replace(controls=gate.controls[: 2 - len(gate.wires)])

    def step(self, places, depth=0):
        """A rewrite whose body may read or change one more wire, of which it may assume the right thing."""
        rng, gate = self.rng, self.flat_gate(places[:2] if self.rng.random() < 0.7 else places)
        spare = [wire for wire in places if wire not in gate.touched]
        lent = {wire: rng.choice([self.wires[wire].kind] * 3 + ANCILLAS) for wire in spare[-1:]}
        lent = {wire: "borrowed" if kind == "qudit" else kind for wire, kind in lent.items()}
        own = [*gate.touched, *lent]
        wire, promised = rng.choice(own + [*lent] * 2), {}
        if rng.random() < 0.4 and lent.get(wire) not in ("clean", "burnable"):
            promised[wire] = rng.choice([self.wires[wire].levels[: self.dims[wire] - 1], self.levels(self.dims[wire])])
        others = tuple(level for level in range(self.dims[wire]) if level not in promised.get(wire, (0,)))
        target = next((other for other in own if other != wire), wire)
        reads = [Gate(add_constant(self.dims[target], 1), (target,), ((wire, others),))] * (target != wire)
        changes = [Gate(add_constant(self.dims[wire], 1), (wire,), ((target, (0,)),) * (target != wire))]
        body = rng.choice([[*reads, gate], [*reads, gate], [gate, *reads], [gate, *changes], [gate]])
        if len(gate.touched) == 1 and lent and rng.random() < 0.4:  # Right if the lent wire has two levels.
            body = [gate._replace(controls=((*lent, (level,)),)) for level in (0, 1)]
        if not depth and len(own) > 1 and rng.random() < 0.2:
            inner = self.step(rng.sample(own, len(own)), 1)
            body = [inner, inner.gate.inverse, *body] if rng.random() < 0.5 else [*body, inner, inner.gate.inverse]
        return d.step_on(self.wires, gate, body, lent, promised)

    def again(self, use):
        """The same step on other wires, or backwards, perhaps with less assumed."""
        step, wires = use
        if self.rng.random() < 0.5:
            moved = Use(step, tuple(self.rng.sample(self.places, len(wires))))
            return moved if self.fits(moved.gate) else use
        body = c.undone([inner.gate.moved(wires) for inner in step.body])
        lent = dict(zip(wires[step.gate.width :], self.rng.choice([step.ancillas, step.ancillas, ["borrowed"]])))
        promised = {wires[place]: levels for place, levels in step.promises if self.rng.random() < 0.7}
        return d.step_on(self.wires, use.gate.inverse, body, lent, promised)

    def fits(self, gate):
        tests_fit = all(levels[-1] < self.dims[wire] > len(levels) for wire, levels in gate.controls)
        return tests_fit and gate.action.dims == tuple(self.dims[wire] for wire in gate.wires)

    def with_steps(self):
        rng = self.rng
        uses = [self.step(list(self.places))]
        if rng.random() < 0.5:
            uses += [d.step_on(self.wires, uses[0].gate.inverse)] * rng.randrange(2)
            uses.append(self.again(uses[0]) if rng.random() < 0.8 else self.step(list(self.places)))
        for _ in range(rng.choice([0, 1, 1, 2])):
            gate = self.flat_gate(rng.choice([self.places, [0, uses[0].wires[-1] or 1]]))
            uses.insert(rng.randint(0, len(uses)), self.perhaps_as_block(gate))
        return [use.gate for use in uses], (), uses

    def with_one_ancilla(self):
        """A few steps that all use the last wire: they lend it, read it, spoil it or act on it."""
        rng, last, uses = self.rng, self.places[-1], []
        self.wires[last] = self.wires[last]._replace(kind=(kind := Kind(rng.choice(ANCILLAS))), promise=None)
        plain = Gate(add_constant(self.dims[0], 1), (0,))
        reads = Gate(add_constant(self.dims[1], 1), (1,), ((last, (1,)),))
        changes = Gate(add_constant(self.dims[last], 1), (last,), ((0, (0,)),))
        for _ in range(rng.randint(2, 3)):
            body = rng.choice([[plain, changes], [reads._replace(action=plain.action, wires=(0,)), plain]])
            gate = rng.choice([reads, self.flat_gate([last]), self.flat_gate([0])])
            if rng.random() < 0.5:
                uses.append(d.step_on(self.wires, plain, body, {last: kind}))
            else:
                uses.append(self.perhaps_as_block(gate))
        return [use.gate for use in uses], (), uses

    def with_one_step_twice(self):
        """A step that holds for a promise or for a qubit, and then again where that may not be so."""
        rng, dim = self.rng, self.dims[0]
        gate, promised = Gate(add_constant(dim, 1), (0,)), {0: (0,)} if rng.random() < 0.5 else {}
        self.wires[0] = self.wires[0]._replace(promise=promised.get(0))
        body = [Gate(add_constant(self.dims[1], 1), (1,), ((0, tuple(range(1, dim))),)), gate]
        body = body if promised else [gate._replace(controls=((1, (level,)),)) for level in (0, 1)]
        first = d.step_on(self.wires, gate, body, {1: "borrowed"}, promised)
        uses = [first, *[d.step_on(self.wires, gate.inverse)] * rng.randrange(2), self.again(first)]
        return [use.gate for use in uses], (), uses

    def perhaps_as_block(self, gate):
        if self.rng.random() < 0.6:
            return d.step_on(self.wires, gate)
        return d.step_on(self.wires, block_gate([gate], (), self.dims), [gate], rule="unfold")

    def with_edits(self):
        """One replacement, made on two sets of wires, with other gates between and perhaps a reordering."""
        rng, gate = self.rng, self.flat_gate()
        plain = Gate(swap_levels(self.dims[0], 0, 1), (0,))
        old, new = rng.choice(
            [
                ([plain._replace(controls=((1, (level,)),)) for level in (0, 1)], [plain]),
                ([gate, gate.inverse], []),
                ([plain, plain], []),
                ([gate, gate], rng.choice([[], [gate.inverse], [gate, gate]])),
                ([gate], flatten(self.rewritten(gate))),
                ([gate], self.spoiled([gate])),
            ]
        )
        gates, edits = [], []
        for places in [self.places, rng.sample(self.places, len(self.places))]:
            ours, theirs = ([gate.moved(places) for gate in side] for side in (old, new))
            if all(self.fits(gate) and gate.width <= 2 for gate in ours + theirs):
                positions = []
                for gate in ours:
                    positions.append((len(gates),))
                    gates += [gate, *[self.flat_gate()] * (rng.random() < 0.3)]
                edits.append(Edit("edit", tuple(positions), tuple(theirs)))
        standing = {(place,): [gate] for place, gate in enumerate(gates)}
        for edit in edits:
            standing |= dict.fromkeys(edit.positions, ()) | {edit.positions[0]: edit.gates}
        edited = [gate for place in sorted(standing) for gate in standing[place]]
        if edited and rng.random() < 0.3:
            order = list(range(len(edited)))
            order.insert(rng.randrange(len(order)), order.pop(rng.randrange(len(order))))
            order[-1] = order[-1] if rng.random() < 0.8 else order[0]
            edits, edited = [*edits, Reorder(order)], [edited[place] for place in order]
        return gates, edits, [d.step_on(self.wires, gate) for gate in edited]

    def with_a_block(self):
        gates = [self.flat_gate() for _ in range(2)]
        block = block_gate(gates, (), self.dims)
        block, gates = self.rng.choice([block, block.inverse]), self.rng.choice([gates, c.undone(gates)])
        body = [gate for gate in self.changed(gates, 0.5) if set(gate.touched) <= set(block.wires)]
        return [block], (), [d.step_on(self.wires, block, body, rule="unfold")]

    def changed(self, gates, chance):
        if not gates or self.rng.random() > chance:
            return gates
        place = self.rng.randrange(len(gates))
        gate = gates[place]
        free = [wire for wire in self.places if wire not in gate.touched]
        moved = gate.moved(
            {wire: wire for wire in self.places} | {self.rng.choice(gate.touched): self.rng.choice(free)}
        )
        others = [*gates[:place], moved, *gates[place + 1 :]] if self.fits(moved) else self.spoiled(gates)
        others = self.rng.choice([others, self.spoiled(gates)])
        return others if all(gate.width <= 2 for gate in others) else gates


def derivation(rng, more=None):
    """The derivation, and the output that it is said to give. Each link from the program to that may be broken."""
    forger = Forger(rng, more)
    ways = [forger.with_steps, forger.with_edits, forger.with_one_ancilla, forger.with_one_step_twice]
    gates, edits, uses = rng.choices([*ways, forger.with_a_block], [4, 4, 4, 1, 1])[0]()
    stages, output = [Stage(edits, uses)], list(d.gates_below(uses))
    meant = flatten([g.action.call(g.wires) if g.action.macro else g for g in gates])
    link = rng.randrange(12)
    if link == 0:
        meant = forger.changed(meant, 1)
    elif link == 1:
        gates = meant = forger.changed(meant, 1)
    elif link == 2:
        output = forger.changed(output, 1)
    elif link == 3:
        output = forger.changed(output, 0.7)
        stages.append(Stage((), [d.step_on(forger.wires, gate) for gate in output]))
    return Derivation(c.program_on(forger.wires, meant), gates, stages), output
