"""The table of passes. Whatever expands, counts or explains a circuit runs this table, and nothing else runs a pass.

It has four phases:

    logical   on the program's own gates. It ends by expanding them.
    flat      on the machine's gates, with all wires taken to be joined.
    routed    on the sites of a coupling map.
    pulses    on the machine's pulses.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from qudit_dsl.circuit.program import Program
from qudit_dsl.passes.combinators import Cheapest, Condition, Listener, Pass, Rehearsal, Series, always, run
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.layout.preplaced import is_preplaced, unplace
from qudit_dsl.passes.lower.expansion import expand, has_pulses, in_pulses
from qudit_dsl.passes.settings import Options
from qudit_dsl.target.costs import Measure

_MOST_GATES = 10_000
_MOST_GATES_REHEARSED = 3000


def _lazy(path: str, **keywords: Any) -> Callable[[Compilation], Any]:
    """A function by its path in this folder. Its module is loaded when it runs, and so is off the start-up path."""
    module, _, name = path.rpartition(".")
    return lambda compilation: getattr(import_module(f"{__package__}.{module}"), name)(compilation, **keywords)


def _has_edits(compilation: Compilation) -> bool:
    return compilation.edited_gates is not None


def _builds_blocks(compilation: Compilation) -> bool:
    """Rules that build no blocks, as the paper's, keep to their own counts."""
    return compilation.planner.book.builds_blocks and len(compilation.gates) > 1


def _is_affordable(compilation: Compilation) -> bool:
    """Whether to look at the circuit as a whole."""
    return _builds_blocks(compilation) and (compilation.options.tidy or len(compilation.gates) <= _MOST_GATES)


def _is_tidy(compilation: Compilation) -> bool:
    return compilation.options.tidy


def _has_entangler(compilation: Compilation) -> bool:
    return compilation.planner.book.fits_entanglers


def _is_coupled(compilation: Compilation) -> bool:
    return compilation.target.coupling_for is not None


def _is_sparse(compilation: Compilation) -> bool:
    """Whether some sites are not joined."""
    return _is_coupled(compilation) and compilation.coupling.edges is not None


def _can_rehearse(compilation: Compilation) -> bool:
    cost = compilation.plans.cost if _is_sparse(compilation) else None
    return cost is not None and cost.two_qudit <= _MOST_GATES_REHEARSED


def _needs_swaps(compilation: Compilation) -> bool:
    return bool(compilation.estimate and compilation.estimate.needs_swaps)


def _optional(name: str, path: str, when: Condition = _is_affordable) -> Cheapest:
    """A pass whose result is kept only if it is cheaper."""
    return Cheapest(name, (Pass("changed", _lazy(path)),), when)


EXPAND = Pass("expand", expand, _has_edits)
ROUTE = Pass("route", _lazy("layout.routing.route"))
REHEARSE = Rehearsal("rehearse", EXPAND, _lazy("layout.trials.estimate"), _can_rehearse)

_UNDO = _optional("undo", "optimise.relative_phase.drop_relative_phases")
_FOLD = _optional("fold", "optimise.phase_folding.fold_phases")
_RUNS = _optional("runs", "optimise.resynthesis.rebuild_pairs")
_SHARE = _optional("share", "optimise.shared_controls.share", _builds_blocks)
_PAIR = _optional("pair", "optimise.consolidation.pair", _has_entangler)
_ORDER = _optional("order", "optimise.list_scheduling.order", lambda c: c.target.measure is Measure.DEPTH)
_MERGE = _optional("merge", "optimise.cancellation.merge", _has_entangler)
_FIT = _optional("fit", "optimise.resynthesis.fit_blocks", lambda c: _is_tidy(c) and _is_affordable(c))


def _raise(name: str, wires: int, when: Condition) -> Cheapest:
    """A gate that is found again may cost what its parts did, and pay only once its uncomputation is found too."""
    has_work = _lazy("optimise.resynthesis.has_gates_to_raise", wires=wires)
    every_block = (
        Pass("raise", _lazy("optimise.resynthesis.raise_every_block", wires=wires)),
        Pass("carry", _lazy("optimise.frame_propagation.carry_frames")),
        Pass("multiply", _lazy("optimise.frame_propagation.multiply_runs")),
        _UNDO._replace(when=always, clearly=True),
    )
    cheaper_blocks = Pass("cheaper blocks", _lazy("optimise.resynthesis.raise_cheaper_blocks", wires=wires))
    alternatives = Series("every block", every_block), cheaper_blocks
    return Cheapest(name, alternatives, lambda c: when(c) and _is_affordable(c) and has_work(c), clearly=True)


def _stretches(name: str, only_sums: bool) -> Cheapest:
    """New sums may join any wires. Unless a rehearsal can show that they pay, they must be three times fewer."""
    rebuild = partial(_lazy, "optimise.clifford_resynthesis.rebuild_stretches", only_sums=only_sums)
    much_shorter = Pass("a third as long", rebuild(factor=3), _is_sparse)
    shorter = Pass("shorter", rebuild(factor=1), lambda c: not _is_sparse(c) or _can_rehearse(c))
    return Cheapest(name, (much_shorter, shorter), _is_affordable, REHEARSE)


_CLIFFORD = _stretches("clifford", only_sums=False)
_LINEAR = _stretches("linear", only_sums=True)

_ELIDE = Pass("swaps elided", _lazy("layout.swap_elision.elide_swaps"))
_NO_FREE_SITES = Pass("no free sites", _lazy("layout.constructions.without_free_sites"))
_SECOND_RULE = Pass("second rule", _lazy("layout.constructions.by_rival_rule", place=0))
_THIRD_RULE = Pass("third rule", _lazy("layout.constructions.by_rival_rule", place=1))
_BY_SITE = Pass("by site", _lazy("layout.constructions.controls_by_site"))
_ARRANGE = (
    REHEARSE,
    Cheapest("ancillas", (_NO_FREE_SITES,), _needs_swaps, REHEARSE),
    Cheapest("arrange", (_SECOND_RULE, _THIRD_RULE), _needs_swaps, REHEARSE),
    Cheapest("controls", (_BY_SITE,), _needs_swaps, REHEARSE),
)
_LOGICAL = (
    Pass("sites", _lazy("layout.constructions.fill_sites"), _is_coupled),
    Cheapest("rename", (_ELIDE,), lambda c: _is_sparse(c) and _is_affordable(c), REHEARSE),
    _optional("cancel", "optimise.cancellation.cancel", always),
    _raise("raise", 3, always),
    _raise("raise four", 4, _is_tidy),
    _FOLD,
    _CLIFFORD,
    _LINEAR,
    _RUNS,
    _FIT,
    _UNDO,
    _SHARE,
    _PAIR,
    _ORDER,
    Series("arrange", _ARRANGE, lambda c: _is_sparse(c) and any(gate.width > 2 for gate in c.gates)),
    EXPAND,
)
_CANCEL_FLAT = _optional("cancel", "optimise.cancellation.cancel_flat", always)
_FLAT = (
    Series("tidy", (_CANCEL_FLAT, _FOLD, _CLIFFORD, _LINEAR, _RUNS, _SHARE, _PAIR, _ORDER, EXPAND), _is_tidy),
    _MERGE,
)
_ROUTED = (EXPAND, ROUTE, Pass("join", _lazy("layout.routing.join_swaps"), _has_edits), EXPAND, _MERGE)
_PULSES = (Pass("pulse", in_pulses, has_pulses), EXPAND, Pass("unplace", unplace, is_preplaced))

PHASES = (
    Series("logical", _LOGICAL),
    Series("flat", _FLAT),
    Series("routed", _ROUTED, _is_coupled),
    Series("pulses", _PULSES),
)


def compiled(program: Program, options: Options, hear: Listener = lambda _event: None) -> Compilation:
    """After the last pass, with only the target's gates. `hear` is told of every row that runs."""
    return run(Series("all", PHASES), Compilation.of(program, options), hear)
