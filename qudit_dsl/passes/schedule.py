"""The table of passes. Whatever expands, counts or explains a circuit runs this table, so they cannot disagree."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import NamedTuple

from qudit_dsl.circuit.program import Program
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.layout.preplaced import is_placed_alone, leaves_the_coupling, unplace
from qudit_dsl.passes.lower.pulsing import has_pulses, pulse
from qudit_dsl.passes.optimise.cancellation import cancel, merge
from qudit_dsl.passes.optimise.consolidation import pair
from qudit_dsl.passes.optimise.list_scheduling import order
from qudit_dsl.passes.optimise.shared_controls import share
from qudit_dsl.passes.settings import Options
from qudit_dsl.target.costs import Measure


class Pass(NamedTuple):
    """A pass only proposes. The checker confirms its edits, and they are dropped unless they lower the cost."""

    name: str
    purpose: str
    run: Callable[[Compilation], Compilation]
    when: Callable[[Compilation], bool] = lambda _compilation: True
    required: bool = False
    """Whether the target needs it, whatever it costs."""


def _again(row: Pass, when: Callable[[Compilation], bool]) -> Pass:
    return row._replace(name=f"{row.name} again", when=lambda c: when(c) and row.when(c))


def _loaded(module: str, name: str) -> Callable[[Compilation], Compilation]:
    """A pass that few runs need is kept off the start-up path."""
    return lambda compilation: getattr(import_module(f"{__package__}.{module}"), name)(compilation)


def _is_coupled(compilation: Compilation) -> bool:
    return compilation.target.coupling_for is not None


def _is_affordable(compilation: Compilation) -> bool:
    """Whether to look at the circuit as a whole. Rules that build no blocks, as the paper's, keep to their counts."""
    size = len(compilation.gates)
    return compilation.planner.book.builds_blocks and size > 1 and (compilation.options.tidy or size <= _MOST_GATES)


def _may_rename(compilation: Compilation) -> bool:
    return _is_coupled(compilation) and _is_affordable(compilation)


def _is_tidy(compilation: Compilation) -> bool:
    return compilation.options.tidy and _is_affordable(compilation)


_MOST_GATES = 10_000
EXPAND = Pass("expand", "Rules rewrite each gate into the target's.", Compilation.expanded, required=True)
_ROUND = (
    Pass("cancel", "Gates that meet are cancelled or joined.", cancel),
    Pass(
        "raise",
        "A gate that was written out is one again.",
        _loaded("optimise.resynthesis", "raise_gates"),
        _is_affordable,
    ),
    Pass("fold", "Phases on one linear form merge.", _loaded("optimise.phase_folding", "fold_phases"), _is_affordable),
    Pass(
        "clifford",
        "A stretch of Cliffords is rebuilt.",
        _loaded("optimise.clifford_resynthesis", "rebuild_cliffords"),
        _is_affordable,
    ),
    Pass(
        "linear",
        "A stretch of sums is rebuilt.",
        _loaded("optimise.clifford_resynthesis", "rebuild_sums"),
        _is_affordable,
    ),
    Pass("runs", "A run on two wires is rebuilt.", _loaded("optimise.resynthesis", "rebuild_pairs"), _is_affordable),
    Pass("fit", "A long run on a few qubits is fitted.", _loaded("optimise.resynthesis", "fit_windows"), _is_tidy),
    Pass(
        "undo",
        "What is undone may be wrong by phases.",
        _loaded("optimise.relative_phase", "drop_relative_phases"),
        _is_affordable,
    ),
    Pass("share", "Gates that share controls become one block.", share, lambda c: c.planner.book.builds_blocks),
    Pass("pair", "A run on two wires becomes one block.", pair, lambda c: c.planner.book.fits_entanglers),
    Pass("order", "Gates that commute move side by side.", order, lambda c: c.target.measure is Measure.DEPTH),
    EXPAND,
)
_ONLY_BEFORE_EXPANDING = "raise", "fit", "undo"
_MERGE = Pass("merge", "A run on one wire becomes one gate.", merge, lambda c: c.planner.book.fits_entanglers)
PASSES = (
    Pass(
        "sites",
        "Free sites become clean wires.",
        _loaded("layout.constructions", "fill_sites"),
        _is_coupled,
        required=True,
    ),
    Pass(
        "rename",
        "Wires that are swapped only change names.",
        _loaded("layout.swap_elision", "rename_swapped"),
        _may_rename,
    ),
    *_ROUND[:-1],
    Pass(
        "arrange",
        "Rules are chosen for the wiring.",
        _loaded("layout.constructions", "arrange"),
        _is_coupled,
        required=True,
    ),
    EXPAND,
    *[_again(row, lambda c: c.options.tidy) for row in _ROUND if row.name not in _ONLY_BEFORE_EXPANDING],
    _MERGE,
    Pass(
        "route",
        "Wires are placed, and swapped to meet.",
        _loaded("layout.routing", "route"),
        _is_coupled,
        required=True,
    ),
    _again(_MERGE, _is_coupled),
    Pass("pulse", "Gates on one wire become pulses.", pulse, has_pulses, required=True),
    Pass("unplace", "`place` is dropped if new pairs of wires meet.", unplace, is_placed_alone, required=True),
)


def each_pass(program: Program, options: Options) -> Iterator[tuple[Pass, Compilation]]:
    """Each pass that runs, with what there is after it."""
    compilation = Compilation.of(program, options)
    for row in PASSES:
        if row.when(compilation):
            options.report(f"pass `{row.name}`")
            proposed = row.run(compilation)
            if row.required or (proposed is not compilation and _is_better(proposed, compilation)):
                compilation = proposed
            yield row, compilation


def _is_better(proposed: Compilation, present: Compilation) -> bool:
    return not leaves_the_coupling(present, proposed) and proposed.plans.is_cheaper_than(present.plans)


def compiled(program: Program, options: Options) -> Compilation:
    """After the last pass, with only the target's gates."""
    for _, compilation in each_pass(program, options):  # noqa: B007
        pass
    return compilation.expanded()
