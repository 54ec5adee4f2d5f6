"""The checker. It shares only the meaning of gates with the rest; docs/proofs.md says what it proves.

The files here hold the questions and the answers. `claims` decides whether two lists of statements are equal:
it opens them into `tokens`, keeps the `inputs` that stand for all, and picks a method from `permutations/` or
`amplitudes/`. `programs` asks that of whole programs, and `derivations/` of each rewrite in an expansion.
A `verdict` is true only if a method covered every input; one that runs out of `budget` claims nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qudit_dsl.check.budget import SECOND, Budget
from qudit_dsl.check.claims import Claim, prove
from qudit_dsl.check.derivations.steps import ProvedSteps, prove_derivation
from qudit_dsl.check.programs import equivalent, unreturned_ancilla
from qudit_dsl.check.running import run
from qudit_dsl.check.verdict import Counterexample, Verdict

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
