"""Replaying a routing, and confirming that the output suits its machine."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.theorems import Claim, Method, Prove, Refuted, premise
from qudit_dsl.circuit.actions import swap_wires
from qudit_dsl.circuit.derivation import Machine, Route, Step
from qudit_dsl.circuit.flat import FlatGates
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Dims, Wire


def routed(gates: Sequence[Gate], route: Route, dims: Sequence[int]) -> Iterator[Gate]:
    """The gates with the swaps among them. We build this list ourselves, so it equals the old one.

    What has been given so far is always the old gates so far, and then the content of each wire w moved to
    `places[w]`. A swap changes `places`, a gate is put where its wires are, and the relabelling must undo the rest.
    """
    places, holders = list(range(len(dims))), list(range(len(dims)))

    def exchange(first: int, second: int) -> None:
        if not (first != second and 0 <= min(first, second) <= max(first, second) < len(dims)):
            raise Refuted("a routing swaps wires that the circuit does not have")
        if dims[first] != dims[second]:
            raise Refuted("a routing swaps wires of different dimensions")
        holders[first], holders[second] = holders[second], holders[first]
        places[holders[first]], places[holders[second]] = first, second

    swaps = list(route.swaps)[::-1]
    for position, gate in enumerate(gates):
        while swaps and swaps[-1][0] == position:
            _, first, second = swaps.pop()
            exchange(first, second)
            yield Gate(swap_wires(dims[first]), (first, second))
        if gate.only_relabels:  # To leave a swap out is to swap again after it.
            exchange(*[places[wire] for wire in gate.wires])
        else:
            yield gate.moved(places)
    for gate in route.relabels:
        if not gate.only_relabels or len(gate.wires) != 2:
            raise Refuted("a routing ends with a gate that is no relabelling")
        exchange(*gate.wires)
        yield gate
    if swaps or places != sorted(places):
        raise Refuted("a routing does not bring every wire back to its name")


def check_relabels(flat: FlatGates) -> int:
    """How many there are. They cost nothing only because no gate follows them."""
    relabels = np.array([form.action.is_relabelling for form in flat.forms], bool)
    count = int(np.count_nonzero(relabels[flat.form])) if relabels.any() else 0
    if count and not relabels[flat.form[-count:]].all():
        raise Refuted("a gate of the output follows a relabelling")
    return count


def check_edges(flat: FlatGates, length: int, sites: Sequence[int], machine: Machine, wires: Sequence[Wire]) -> None:
    """For the first `length` gates."""
    if not len(set(sites)) == len(sites) == len(wires) or not set(sites) <= set(machine.sites):
        raise Refuted("the wires do not each have a site of their own")
    if machine.edges is None:
        return
    edges = set(map(frozenset, machine.edges))
    for key in np.unique(flat.first[:length].astype(np.int64) * len(wires) + flat.second[:length]).tolist():
        first, second = divmod(key, len(wires))
        if first != second and frozenset((sites[first], sites[second])) not in edges:
            raise Refuted(f"a gate joins {wires[first].name} and {wires[second].name}, whose sites have no edge")


def check_native(step: Step, dims: Dims, machine: Machine, prove: Prove, effort: Effort) -> Method:
    """The gate must equal what one of the machine's declarations stands for. Gives the methods that showed it."""
    gate = step.gate.unconditional
    if machine.declared is None or gate.action.is_relabelling or gate.action.collapses:
        return Method.SAME_GATES
    native, wires = machine.declared(gate, dims), [Wire(f"w[{wire}]", dim) for wire, dim in enumerate(dims)]
    with suppress(Refuted):
        if native is not None:
            return premise(Claim(wires, [gate], native), prove, effort).equal.methods
    raise Refuted("the output has a gate that the machine does not declare")
