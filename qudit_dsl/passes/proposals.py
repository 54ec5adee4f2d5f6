"""What a pass proposes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qudit_dsl.circuit.gates import Gate


class Part(NamedTuple):
    """New gates, and the nodes of the old ones that they stand for, in an order that the graph allows.

    With None for the gates, those nodes stay as they are.
    """

    gates: Sequence[Gate] | None
    nodes: Sequence[int]
