"""Bringing gates together as one block, which is then planned as one gate."""

from collections.abc import Sequence

from qudit_dsl.circuit.blocks import Block, Composite, DimsByPlace
from qudit_dsl.circuit.gates import Control, Gate


def block_gate(gates: Sequence[Gate], controls: tuple[Control, ...], dims: DimsByPlace) -> Gate:
    """One gate that means these gates in turn, all under the controls. They must not touch the controls' wires.

    If they test outcomes, all must have the same tests.
    """
    if gates and (tests := gates[0].tests):
        return block_gate([gate.unconditional for gate in gates], controls, dims).under(tests)
    wires = tuple(dict.fromkeys(wire for gate in gates for wire in gate.touched))
    return Gate(as_block(gates, dims, wires), wires, controls)


def as_block(gates: Sequence[Gate], dims: DimsByPlace, wires: Sequence[int]) -> Composite:
    """The action of these gates in turn, on these wires in this order."""
    places = {wire: place for place, wire in enumerate(wires)}
    block = Block(tuple([gate.moved(places) for gate in gates]))
    return Composite(tuple([dims[wire] for wire in wires]), block, (), (len(wires),), False)
