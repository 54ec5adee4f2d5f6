"""Qudit circuits: write them, expand them by rules, and prove the result.

The names here are the whole public interface. They load on first use, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qudit_dsl.api.circuits import Circuit, from_cirq, from_dag, from_mqt, lift, load, parse
    from qudit_dsl.api.comparing import check_proof, equiv, outcomes, run
    from qudit_dsl.api.expanding import Expansion, count, expand
    from qudit_dsl.api.explaining import explain
    from qudit_dsl.api.sweeping import check_rules
    from qudit_dsl.api.transforming import cirq_expand
    from qudit_dsl.check import Verdict
    from qudit_dsl.circuit.counts import Counts
    from qudit_dsl.errors import QuditError, RefutedError, UndecidedError

__all__ = [
    "Circuit",
    "Counts",
    "Expansion",
    "QuditError",
    "RefutedError",
    "UndecidedError",
    "Verdict",
    "check_proof",
    "check_rules",
    "cirq_expand",
    "count",
    "equiv",
    "expand",
    "explain",
    "from_cirq",
    "from_dag",
    "from_mqt",
    "lift",
    "load",
    "outcomes",
    "parse",
    "run",
]

_HOMES = {
    "api.circuits": ("Circuit", "from_cirq", "from_dag", "from_mqt", "lift", "load", "parse"),
    "api.comparing": ("check_proof", "equiv", "outcomes", "run"),
    "api.expanding": ("Expansion", "count", "expand"),
    "api.explaining": ("explain",),
    "api.sweeping": ("check_rules",),
    "api.transforming": ("cirq_expand",),
    "check": ("Verdict",),
    "circuit.counts": ("Counts",),
    "errors": ("QuditError", "RefutedError", "UndecidedError"),
}


def load_ipython_extension(shell: Any) -> None:
    """`%load_ext qudit_dsl` calls this."""
    import_module(f"{__name__}.editor.notebooks").add_magic(shell)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
