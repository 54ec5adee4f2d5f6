"""The checker. It shares only the meaning of gates with the rest; docs/proofs.md says what it proves."""

from qudit_dsl.check.budget import Budget
from qudit_dsl.check.claims import Claim, prove
from qudit_dsl.check.derivations import prove_derivation
from qudit_dsl.check.programs import equivalent, unreturned_ancilla
from qudit_dsl.check.replaying import is_saved_derivation, replay
from qudit_dsl.check.saving import dump_derivation
from qudit_dsl.check.simulate import run
from qudit_dsl.check.verdict import Counterexample, Verdict

__all__ = [
    "Budget",
    "Claim",
    "Counterexample",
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
