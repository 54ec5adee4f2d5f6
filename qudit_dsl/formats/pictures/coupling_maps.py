"""A machine's coupling map, with the wire that starts on each site and the one that ends there."""

from __future__ import annotations

import math
from html import escape
from typing import NamedTuple

from qudit_dsl.circuit.gates import ends_of
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.pictures.labels import clipped
from qudit_dsl.target.coupling import CouplingMap

_MOST_SITES = 2000
_LETTER, _STEP_DOWN, _BOX = 7.3, 64, 40
_KEY = "Each site shows its number and the wire that starts there. After → stands the wire that ends there."


class _Map(NamedTuple):
    title: str
    coupling: CouplingMap
    labels: list[str]
    used: set[tuple[int, int]]
    """The edges that have a gate."""


def draw_placement(program: Program, coupling: CouplingMap, ending: str, width: int) -> str:
    places = {site: place for place, site in enumerate(coupling.sites)}
    if len(places) > _MOST_SITES or not set(program.sites) <= places.keys():
        fault = (
            f"has more than {_MOST_SITES:,} sites" if len(places) > _MOST_SITES else "lacks a site that `place` names"
        )
        raise QuditError(
            f"{coupling.name} cannot be drawn: it {fault}", ["Give the coupling map that the circuit was routed on."]
        )
    at, labels = [places[site] for site in program.sites], [""] * len(places)
    for wire, end in enumerate(ends_of(program.relabels, len(at))):
        labels[at[end]] = (
            f"{clipped(program.wires[end].name, 12)}{f' → {clipped(program.wires[wire].name, 12)}' * (end != wire)}"
        )
    pairs = {gate.touched for gate in program.gates[: len(program.gates) - len(program.relabels)] if gate.width == 2}
    used = {(min(at[a], at[b]), max(at[a], at[b])) for a, b in pairs}
    if coupling.edges is not None and not used <= set(coupling.edges):
        first, second = (coupling.sites[place] for place in min(used - set(coupling.edges)))
        mend = "Give the coupling map that the circuit was routed on, with its size, or route it again."
        raise QuditError(f"a gate joins sites {first} and {second}, but {coupling.name} does not", [mend])
    found = _Map(clipped(coupling.name, 60), coupling, labels, used)
    return _svg(found) if ending == ".svg" else _text(found, width)


def _text(found: _Map, width: int) -> str:
    title, coupling, labels, used = found
    cells = [f"{site}: {label}" if label else f"{site}" for site, label in zip(coupling.sites, labels)]
    edges, room = set(coupling.edges or ()), max(map(len, cells)) + 2
    spots = _from_corner(coupling)
    if not spots or (room + 2) * (1 + max(x for _, x in spots)) > width + 2:
        partners = [", ".join(str(coupling.sites[other]) for other in own) or "all" for own in coupling.neighbours]
        return "\n".join([title, *(f"{cell:{room}}joined to {own}" for cell, own in zip(cells, partners)), _KEY])
    rows = [[" " * (room + 2)] * (1 + max(x for _, x in spots)) for _ in range(2 * max(spots)[0] + 1)]
    for place, (y, x) in enumerate(spots):
        right, below = ((place, spots.index(spot)) if spot in spots else None for spot in ((y, x + 1), (y + 1, x)))
        line = "━" if right in used else "─" if right in edges else " "
        rows[2 * y][x] = f"[{cells[place]}]".ljust(room + 2, line)
        if below in edges:
            rows[2 * y + 1][x] = f" {'┃' if below in used else '│'}".ljust(room + 2)
    return "\n".join([title, "", *("".join(row).rstrip() for row in rows), "", _KEY, "Heavy edges have a gate."])


def _from_corner(coupling: CouplingMap) -> list[tuple[int, int]]:
    top, left = (min([spot[axis] for spot in coupling.spots], default=0) for axis in (0, 1))
    spots = [(y - top, x - left) for y, x in coupling.spots]
    is_lattice = spots and all(math.dist(spots[a], spots[b]) == 1 for a, b in coupling.edges or ())
    return spots if is_lattice else []


def _svg(found: _Map) -> str:
    title, coupling, labels, used = found
    box, count = round(_LETTER * max(4, *map(len, labels))) + 14, len(labels)
    points = [(x * (box + 22.0), y * float(_STEP_DOWN)) for y, x in _from_corner(coupling)]
    if not points:  # On a circle, with a hub in its middle.
        hub = next((site for site, own in enumerate(coupling.neighbours) if len(own) == count - 1 > 2), None)
        radius, rim = max(count * (box + 16) / math.tau, box + 16), [site for site in range(count) if site != hub]
        turns = {site: math.tau * place / len(rim) for place, site in enumerate(rim)}
        points = [
            (radius * (1 + math.sin(turns[s])), radius * (1 - math.cos(turns[s]))) if s in turns else (radius, radius)
            for s in range(count)
        ]
    spots = [(round(x + box / 2) + 12, round(y + _BOX / 2) + 34) for x, y in points]
    wide, high = max(max(x for x, _ in spots) + box // 2 + 12, 620), max(y for _, y in spots) + _BOX // 2 + 48
    parts = [f'<rect width="{wide}" height="{high}" rx="6" fill="#fff"/>']
    for first, second in sorted(used.union(coupling.edges or ())):
        style = 'stroke="#000" stroke-width="3"' if (first, second) in used else 'stroke="#bbb"'
        parts.append(f'<path d="M{spots[first][0]} {spots[first][1]}L{spots[second][0]} {spots[second][1]}" {style}/>')
    for (x, y), site, label in zip(spots, coupling.sites, labels):
        paint = 'fill="#e8f0ff" stroke="#1040c8"' if label else 'fill="#fff" stroke="#bbb"'
        parts.append(f'<rect x="{x - box // 2}" y="{y - _BOX // 2}" width="{box}" height="{_BOX}" rx="8" {paint}/>')
        parts.append(f'<text x="{x}" y="{y - 5}" text-anchor="middle" font-size="10" fill="#555">{site}</text>')
        parts.append(f'<text x="{x}" y="{y + 11}" text-anchor="middle">{escape(label)}</text>')
    parts.append(f'<text x="12" y="22" font-weight="bold">{escape(title)}</text>')
    for y, line in ((high - 26, _KEY), (high - 11, "Heavy edges have a gate.")):
        parts.append(f'<text x="12" y="{y}" font-size="10" fill="#444">{line}</text>')
    head = f'width="{wide}" height="{high}" viewBox="0 0 {wide} {high}" font-family="DejaVu Sans Mono,Menlo,monospace"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {head} font-size="12" role="img">', *parts, "</svg>\n"])
