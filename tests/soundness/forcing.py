"""Making small circuits take the ways that only wide ones do."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

WIDE = {
    "check.claims._FEW_INPUTS": 0,
    "check.claims._FEW_WIRES": 0,
    "check.claims._MANY_WIRES": 0,
    "check.undoing._FEWEST_WIRES": 0,
    "check.amplitudes.columns._LITTLE_WORK": 0,
    "check.amplitudes.columns._FEW_ENTRIES": 0,
    "check.amplitudes.columns.MOST_EXACT_WORK": 0,
    "check.algebra.choosing._WORK_FIRST": 0,
}
SETTINGS = {
    "as it is": {},
    "wide": WIDE,
    "by an expansion": {"api.bridging._WORK_FIRST": 0},
}
*WAYS, BY_AN_EXPANSION = SETTINGS


@contextmanager
def forced(way):
    with ExitStack() as stack:
        for name, value in SETTINGS[way].items():
            stack.enter_context(patch(f"qudit_dsl.{name}", value))
        yield
