"""Building each gate on one wire from the machine's pulses. Until now such gates were free, so they could merge."""

from __future__ import annotations

from dataclasses import replace

from qudit_dsl.passes.compilation import Compilation


def has_pulses(compilation: Compilation) -> bool:
    return any(map(compilation.target.gate_set.has_pulses, set(compilation.program.dims)))


def pulse(compilation: Compilation) -> Compilation:
    planner = compilation.options.planner(compilation.program, in_pulses=True)
    return replace(compilation, planner=planner, edited_gates=compilation.gates).expanded()
