"""The checker. It shares only the meaning of gates with the rest; docs/proofs.md says what it proves.

`questions` states a claim. `tactics/` searches for a proof of it, which only `kernel/` and `extensions/` can make.
`report/` words the verdict, and passes it only if that proof covers the claim. `saved/` reads and writes derivations.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qudit_dsl.check.kernel.budget import SECOND, Budget
from qudit_dsl.check.kernel.replay.steps import ProvedSteps
from qudit_dsl.check.kernel.theorems import Claim
from qudit_dsl.check.questions import equivalent, prove, prove_derivation, unreturned_ancilla
from qudit_dsl.check.report.counterexamples import Counterexample
from qudit_dsl.check.report.verdicts import Verdict, all_of
from qudit_dsl.check.simulation.states import run

if TYPE_CHECKING:
    from qudit_dsl.check.saved.replaying import is_saved_derivation, replay
    from qudit_dsl.check.saved.writing import dump_derivation

_SAVED = {"is_saved_derivation": "replaying", "replay": "replaying", "dump_derivation": "writing"}

__all__ = [
    "SECOND",
    "Budget",
    "Claim",
    "Counterexample",
    "ProvedSteps",
    "Verdict",
    "all_of",
    "dump_derivation",
    "equivalent",
    "is_saved_derivation",
    "prove",
    "prove_derivation",
    "replay",
    "run",
    "unreturned_ancilla",
]


def __getattr__(name: str) -> Any:
    """Few runs save or replay a derivation, so that code is kept off the start-up path."""
    if name not in _SAVED:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.saved.{_SAVED[name]}"), name)
