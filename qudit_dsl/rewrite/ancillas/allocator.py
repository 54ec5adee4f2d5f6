"""Ancilla allocation for the gates of a list, which is a program or the body of a rule.

A gate may borrow any wire that it does not touch. A wire is clean where it is known to hold 0. One whose output is
ignored may be spoilt once the list has no more use for it. So with `clean c`, in

    X(0,1) t if x == 0; within { X(+t) c } apply { X(0,1) s if x == 0 }

the first gate has c in its pool as a clean wire, and the inner one only as a borrowed wire.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain, filterfalse, groupby, islice
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.blocks import Composite, Group
from qudit_dsl.circuit.derivation import Step, Use
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.measuring import Reset
from qudit_dsl.circuit.shapes import Shape, shape_of
from qudit_dsl.circuit.wires import Dims, Kind, Wire
from qudit_dsl.rewrite.ancillas.pools import SOURCES, Pool, Sort, Turn
from qudit_dsl.rewrite.ancillas.value_numbering import Tracker

_MOST_SORTED = 512

Shapes = dict[Gate, tuple[Shape, tuple[int, ...]]]
"""What `shape_of` gives for each gate, where nothing is known of the wires."""


class Frame(NamedTuple):
    """The wires of a list of gates."""

    dims: Dims
    starts: Mapping[int, Levels]
    """The wires that cannot start on every level."""
    ancillas: Mapping[int, Kind]

    @classmethod
    def of_wires(cls, wires: Sequence[Wire]) -> Frame:
        starts = {n: wire.levels for n, wire in enumerate(wires) if wire.promise or wire.kind.starts_at_zero}
        ancillas = {n: wire.kind for n, wire in enumerate(wires) if wire.kind is not Kind.DATA}
        return cls(tuple([wire.dim for wire in wires]), starts, ancillas)

    @classmethod
    def of_body(cls, shape: Shape, ancillas: Sequence[Sort]) -> Frame:
        kinds = {wire: kind for wire, (kind, _) in enumerate(ancillas, shape.width)}
        zeros = {wire: (0,) for wire, kind in kinds.items() if kind.starts_at_zero}
        return cls(shape.dims + tuple([dim for _, dim in ancillas]), shape.held | zeros, kinds)


class Policy(NamedTuple):
    """What the rules in force can make use of. Nothing else is worked out."""

    narrowest: int
    """Gates on fewer wires get no ancilla."""
    asks: Callable[[Shape], bool]
    """Whether a rule could ask what the targets of such a gate may hold, or any wire of a narrow one."""
    kept: Callable[[Shape], Shape]
    """Such a shape, with only the promises that are of use."""
    side_by_side: bool
    """Whether gates that could run at the same time share out the ancillas."""


@dataclass(eq=False)
class _Layer:
    """Gates that could run at the same time."""

    borrowers: int = 0
    wires: set[int] = field(default_factory=set)


@dataclass(eq=False, slots=True)
class Demand:
    """What a gate can have of its list's own wires. Spare wires from outside are added as its turn allows.

    Within one list, equal demands are one object.
    """

    shape: Shape
    own: Pool
    turn: Turn

    def pool(self, spare: Pool) -> Pool:
        return self.own.plus(spare, self.turn)


class _Moment(NamedTuple):
    """A gate at its place in the list."""

    demand: Demand
    places: tuple[int, ...]
    """Where the wires of the shape stand."""
    idle: Mapping[Kind, set[int]] = {}
    """The own wires that are better than borrowed. It may list the gate's, and changes with the next moment."""


class Allocator:
    """A gate's shape leaves out its tests on outcomes, which change nothing of how it is built."""

    def __init__(self, frame: Frame, gates: Sequence[Gate], policy: Policy, shapes: Shapes | None = None) -> None:
        """Lists on the same wires may share their `shapes`."""
        self._shapes = {} if shapes is None else shapes
        self.frame, self.gates, self._policy, self._narrowest = frame, gates, policy, policy.narrowest
        self._distinct = dict.fromkeys(gates)
        self._made: dict[tuple[Shape, Pool, Turn], Demand] = {}
        self._plain: dict[tuple[Shape, Turn], Demand] = {}
        """Where every wire is only borrowed, a shape's pool is always the same."""
        self._totals = {dim: frame.dims.count(dim) for dim in dict.fromkeys(frame.dims)}

    @cached_property
    def _lasting(self) -> list[_Moment]:
        """The moments without their idle wires, which only allocation needs."""
        return [_Moment(moment.demand, moment.places) if moment.idle else moment for moment in self._moments()]

    @property
    def demands(self) -> Iterator[Demand]:
        return map(attrgetter("demand"), self._lasting)

    @cached_property
    def counted(self) -> Counter[Demand]:
        return Counter(self.demands)

    def instead(self, gates: Sequence[Gate]) -> Allocator:
        """For another list on the same wires."""
        return Allocator(self.frame, gates, self._policy, self._shapes)

    def uses(self, steps: Sequence[Step], spare: Pool) -> tuple[list[Use], list[Sort]]:
        """Each gate's step on real wires, and the spare wires that they turn out to need, after the list's own."""
        width = end = len(self.frame.dims)
        outside: dict[Sort, range] = {}
        for sort, count in spare.counts:
            outside[sort] = range(end, end := end + count)
        roles: defaultdict[int, set[Sort]] = defaultdict(set)
        known: dict[tuple[tuple[int, ...], Demand, Step], Use] = {}
        plain: dict[Use, Use] = {}
        uses = []
        moments = self._moments() if any(step.ancillas for step in set(steps)) else self._lasting
        for moment, step, layer in zip(moments, steps, self._layers()):
            if not step.ancillas:
                use = Use(step, moment.places)
                uses.append(plain.setdefault(use, use))
                continue
            if moment.idle or layer or (moment.places, moment.demand, step) not in known:
                sorts = list(zip(step.ancillas, step.dims[len(moment.places) :]))
                allocated = self._allocate(sorts, moment, outside, layer.wires if layer else set())
                for wire, sort in zip(allocated, sorts):
                    if wire >= width:
                        roles[wire].add(sort)
                known[moment.places, moment.demand, step] = Use(step, moment.places + allocated)
            uses.append(known[moment.places, moment.demand, step])
        if roles:
            numbers = {wire: number for number, wire in enumerate(sorted(roles), width)}
            uses = [
                Use(use.step, tuple([numbers.get(wire, wire) for wire in use.wires])) if use.step.ancillas else use
                for use in uses
            ]
        return uses, [_weakest(roles[wire]) for wire in sorted(roles)]

    def _layers(self) -> Sequence[_Layer | None]:
        if not self._policy.side_by_side:
            return [None] * len(self.gates)
        layers: defaultdict[int, _Layer] = defaultdict(_Layer)
        reached: dict[int, int] = {}
        each = []
        for gate in self.gates:
            wires, borrows = gate.touched, gate.width > 2
            number = max([reached.get(wire, 0) for wire in wires])
            reached.update(dict.fromkeys(wires, number + borrows))
            each.append(layer := layers[number])
            if borrows:
                layer.borrowers += 1
                layer.wires.update(wires)
        return each

    def _moments(self) -> Iterator[_Moment]:
        gates, frame = self.gates, self.frame
        unserved = self._unserved
        has_known = bool(frame.starts) or any(type(gate.action) is Reset and not gate.tests for gate in self._distinct)
        asking = {gate for gate, moment in unserved.items() if has_known and self._policy.asks(moment.demand.shape)}
        if len(unserved) == len(self._distinct) and not asking:
            yield from map(unserved.__getitem__, gates)
            return
        burner = next((place for place in reversed(range(len(gates))) if gates[place].width > 2), len(gates))
        turns = [Turn.BEFORE] * burner + [Turn.BURNS] + [Turn.AFTER] * (len(gates) - burner - 1)
        if any(map(_has_amplitudes, {gate.action for gate in self._distinct})):
            turns = [Turn.AMPLITUDES] * len(gates)
        disposable = [wire for wire, kind in frame.ancillas.items() if kind.ends_anywhere]
        if has_known or disposable:
            served = (self._distinct.keys() - unserved.keys()) | asking
            yield from self._tracked(served, turns, [] if turns[0] is Turn.AMPLITUDES else disposable)
            return
        for turn, run in groupby(zip(turns, gates), itemgetter(0)):
            moments = dict(unserved)
            yield from [moments.get(gate) or moments.setdefault(gate, self._moment(gate, turn)) for _, gate in run]

    def _tracked(self, served: set[Gate], turns: Sequence[Turn], disposable: Sequence[int]) -> Iterator[_Moment]:
        """The moments of a list in which they depend on the gates before."""
        gates = self.gates
        released: defaultdict[int, list[int]] = defaultdict(list)
        last_use = {wire: place for place, gate in enumerate(gates) for wire in gate.touched} if disposable else {}
        for wire in disposable:
            released[last_use.get(wire, -1) + 1].append(wire)
        tracker = Tracker(self.frame.starts)
        free_zeros: set[int] = set()
        garbage: set[int] = set()
        last_served = next(place for place in reversed(range(len(gates))) if gates[place] in served)
        for place, (gate, turn, layer) in enumerate(zip(gates[: last_served + 1], turns, self._layers())):
            for wire in released.get(place, ()):
                (free_zeros if wire in tracker.zeros else garbage).add(wire)
            if gate in served and gate in self._unserved:
                key = self._known_shape(gate, tracker), Pool(), Turn.UNSERVED
                yield _Moment(self._made.get(key) or self._made.setdefault(key, Demand(*key)), gate.touched)
            elif gate in served:
                burnable = free_zeros if turn is Turn.BURNS else set()
                tracker.forget(burnable)
                idle = {Kind.CLEAN: tracker.zeros, Kind.BURNABLE: burnable, Kind.GARBAGE: garbage}
                yield self._moment(gate, turn, idle, tracker, layer.borrowers if layer else 1)
                garbage |= burnable
            else:
                yield self._unserved[gate]
            tracker.apply(gate)
        yield from map(self._unserved.__getitem__, gates[last_served + 1 :])

    @cached_property
    def _unserved(self) -> dict[Gate, _Moment]:
        """The gates that are too narrow for an ancilla."""
        dims, moments = self.frame.dims, {}
        demands: dict[Any, Demand] = {}
        for gate in self._distinct:
            action, places, controls, _ = gate
            if len(places) + len(controls) < self._narrowest:
                key: Any = action
                if controls:
                    ((wire, levels),) = controls
                    key, places = (action, levels, dims[wire]), (*places, wire)
                if key not in demands:
                    demands[key] = Demand(shape_of(gate, dims)[0], Pool(), Turn.UNSERVED)
                moments[gate] = _Moment(demands[key], places)
        return moments

    def _known_shape(self, gate: Gate, tracker: Tracker) -> Shape:
        starts = tuple(map(tracker.held, gate.wires))
        return self._policy.kept(shape_of(gate, self.frame.dims, tracker.held, starts)[0])

    def _moment(
        self,
        gate: Gate,
        turn: Turn,
        idle: Mapping[Kind, set[int]] = {},
        tracker: Tracker | None = None,
        rivals: int = 1,
    ) -> _Moment:
        dims = self.frame.dims
        if tracker and tracker.knows_any(gate.touched):
            shape, places = shape_of(gate, dims, tracker.held)
            if tracker.knows_any(gate.wires) and self._policy.asks(shape):
                shape = self._known_shape(gate, tracker)
        else:
            shape, places = self._shapes.get(gate) or self._shapes.setdefault(gate, shape_of(gate, dims))
        if not idle and (known := self._plain.get((shape, turn))):
            return _Moment(known, places, idle)
        counts = {(Kind.BORROWED, dim): total - shape.dims.count(dim) for dim, total in self._totals.items()}
        for kind, wires in idle.items():
            if len(self._totals) == 1:  # Then a long list with many clean wires need not visit them at each gate.
                found = {dims[0]: len(wires) - len(wires.intersection(places))}
            else:
                found = Counter(map(dims.__getitem__, wires.difference(places)))
            for dim, count in found.items():
                counts[kind, dim] = share = max(count // rivals, 1) if rivals > 1 and count else count
                counts[Kind.BORROWED, dim] -= share
        key = (shape, Pool.of(counts), turn)
        demand = self._made.get(key) or self._made.setdefault(key, Demand(*key))
        if not idle:
            self._plain[shape, turn] = demand
        return _Moment(demand, places, idle)

    @cached_property
    def _borrowable(self) -> dict[int, list[int]]:
        """By dimension. Wires that were declared as ancillas go first, and of those the borrowed ones."""
        dims, _, ancillas = self.frame
        first = sorted(ancillas, key=lambda wire: ancillas[wire] is not Kind.BORROWED)
        wires = dict.fromkeys(chain(first, range(len(dims))))
        return {dim: [wire for wire in wires if dims[wire] == dim] for dim in self._totals}

    def _allocate(
        self, sorts: Sequence[Sort], moment: _Moment, outside: Mapping[Sort, range], busy: set[int]
    ) -> tuple[int, ...]:
        """A wire for each sort, and a busy one only if need be. The pool has been found large enough."""
        dims, turn, taken = self.frame.dims, moment.demand.turn, set(moment.places)

        def offered(kind: Kind, dim: int) -> Iterator[int]:
            for source in SOURCES[kind]:
                if source is Kind.BORROWED:
                    yield from self._borrowable.get(dim, ())
                else:
                    yield from (wire for wire in _lowest_first(moment.idle.get(source, set())) if dims[wire] == dim)
                for (spare, its_dim), wires in outside.items():
                    if its_dim == dim and turn.serves_as(spare) is source:
                        yield from wires

        allocated: dict[Sort, Iterator[int]] = {}
        for sort, count in sorted(Counter(sorts).items(), key=lambda item: list(SOURCES).index(item[0][0])):
            idle = filterfalse(busy.__contains__, offered(*sort))
            allocated[sort] = iter(list(islice(_untaken(chain(idle, offered(*sort)), taken), count)))
        busy |= taken
        return tuple([next(allocated[sort]) for sort in sorts])


def _lowest_first(wires: set[int]) -> Iterable[int]:
    """Routed output declares free sites up to the last that is used. Sorting thousands at each gate would be slow."""
    return sorted(wires) if len(wires) <= _MOST_SORTED else wires


def _untaken(wires: Iterable[int], taken: set[int]) -> Iterator[int]:
    for wire in wires:
        if wire not in taken:
            taken.add(wire)
            yield wire


def _weakest(roles: set[Sort]) -> Sort:
    """The least that a wire must promise, to serve in all of these ways."""
    kinds, dims = zip(*roles)
    spoilt = any(kind.ends_anywhere for kind in kinds)
    if any(kind.starts_at_zero for kind in kinds):
        return Kind.BURNABLE if spoilt else Kind.CLEAN, dims[0]
    return Kind.GARBAGE if spoilt else Kind.BORROWED, dims[0]


def _has_amplitudes(action: Action) -> bool:
    if action.macro:
        return not getattr(action.macro, "only_permutes", False) and _holds_unitary(action.as_call)
    return action.has_amplitudes


@lru_cache(maxsize=256)
def _holds_unitary(action: Composite) -> bool:
    stack = [action.call(range(action.width)).opened()]
    while stack:
        group = stack.pop()
        for statement in chain(group.outer, group.body):
            if not isinstance(statement, Gate):
                stack.append(statement if isinstance(statement, Group) else statement.opened())
            elif _has_amplitudes(statement.action):
                return True
    return False
