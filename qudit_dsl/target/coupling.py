"""A coupling map: which of a machine's sites are joined."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise
from pathlib import Path
from typing import Any

from qudit_dsl import limits
from qudit_dsl.errors import QuditError, Span, counted, note
from qudit_dsl.files import is_there, read_source
from qudit_dsl.language.syntax.mistakes import nearest

Edge = tuple[int, int]
SHAPES = ("line", "ring", "grid", "star", "heavy-hex", "all")


@dataclass(frozen=True, eq=False)
class CouplingMap:
    name: str
    sites: Sequence[int]
    """Their numbers, rising. Everywhere else here, a site goes by its place in this list."""
    edges: Sequence[Edge] | None
    """None if all pairs are joined."""
    labels: Sequence[Any] = ()
    """What the user's own graph or device calls each site, if that is no number."""
    spots: Sequence[tuple[int, int]] = ()
    """The row and column at which each is drawn, if the shape has them."""
    levels: Sequence[int] = ()
    """How many each site has, if the machine says."""

    @cached_property
    def neighbours(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.sites]
        for first, second in self.edges or ():
            found[first].append(second)
            found[second].append(first)
        return found

    def joins(self, first: int, second: int) -> bool:
        return self.edges is None or second in self.neighbours[first]

    def holds(self, site: int, dim: int) -> bool:
        """Whether a wire of this dimension fits on the site."""
        return not self.levels or self.levels[site] >= dim

    def distances(self, start: int, may_enter: Callable[[int], bool] = lambda _site: True) -> dict[int, int]:
        """To each site that can be reached, nearest first."""
        found, queue = {start: 0}, [start]
        for site in queue:
            for other in self.neighbours[site]:
                if other not in found and may_enter(other):
                    found[other] = found[site] + 1
                    queue.append(other)
        return found


def coupling_named(on: Any) -> Callable[[int], CouplingMap]:
    """What `--on` gives for a number of wires."""
    if isinstance(on, str) and on.partition(":")[0].lower() in SHAPES:
        return _shaped(on)
    coupling = _from_file(on) if isinstance(on, str | os.PathLike) else _from_object(on)
    reached = coupling.distances(0) if coupling.edges is not None else range(len(coupling.sites))
    for site in [site for site in range(len(coupling.sites)) if site not in reached][:1]:
        first, other = ((coupling.labels or coupling.sites)[place] for place in (0, site))
        raise QuditError(
            f"{coupling.name} is not connected: no path joins site {first} to site {other}",
            ["Add an edge between the parts, or leave out all parts but one."],
        )
    return lambda _wires: coupling


def _shaped(text: str) -> Callable[[int], CouplingMap]:
    shape, colon, size = text.lower().partition(":")
    has_rows = shape in ("grid", "heavy-hex")
    found = re.fullmatch(r"([1-9][0-9]{0,6})[x×]([1-9][0-9]{0,6})" if has_rows else r"([1-9][0-9]{0,6})", size)
    if colon and not found:
        raise QuditError(
            f"`{text[:40]}` is no size of a coupling map", [f"Write `{shape}:{'3x4' if has_rows else 12}`."]
        )
    given = [int(number) for number in found.groups()] if found else []
    limits.SITES.enforce(math.prod(given) * (8 if shape == "heavy-hex" else 1))

    def make(wires: int) -> CouplingMap:
        size = given[0] if given else max(wires, 1)
        if shape == "heavy-hex":
            cells = ((rows, columns) for columns in count(1) for rows in (columns - 1, columns) if rows)
            least = next(cell for cell in cells if 5 * math.prod(cell) + 4 * sum(cell) - 1 >= wires)
            return _heavy_hex(*(given or least))
        if shape == "grid":
            columns = given[1] if given else math.isqrt(size - 1) + 1
            rows = given[0] if given else -(-size // columns)
            return _on_spots(f"grid:{rows}x{columns}", [divmod(site, columns) for site in range(rows * columns)])
        row = list(pairwise(range(size)))
        edges = {"line": row, "ring": row + [(0, size - 1)] * (size > 2), "star": [(0, site) for _, site in row]}
        spots = [(0, site) for site in range(size) if shape == "line"]
        return CouplingMap(f"{shape}:{size}", range(size), edges.get(shape), spots=spots)

    return make


def _heavy_hex(rows: int, columns: int) -> CouplingMap:
    """Rings of twelve sites, laid like bricks. Sites are numbered row by row."""
    spots = set()
    for row in range(rows):
        for left in range(2 * (row % 2), 4 * columns, 4):
            spots |= {(2 * row + down, left + step) for down in (0, 2) for step in range(5)}
            spots |= {(2 * row + 1, left), (2 * row + 1, left + 4)}
    return _on_spots(f"heavy-hex:{rows}x{columns}", sorted(spots))


def _on_spots(name: str, spots: Sequence[tuple[int, int]]) -> CouplingMap:
    sites = {spot: site for site, spot in enumerate(spots)}
    beside = [(site, sites.get(other)) for (y, x), site in sites.items() for other in ((y, x + 1), (y + 1, x))]
    return CouplingMap(name, range(len(spots)), [(a, b) for a, b in beside if b is not None], spots=spots)


def _from_file(path: str | os.PathLike[str]) -> CouplingMap:
    if not is_there(Path(path)):
        mend = f"Use {', '.join(SHAPES)}, a size as in `grid:5x5`, or a file with one pair of sites a row."
        raise QuditError(
            f"there is no coupling map called `{path}`", [*filter(None, [nearest(str(path), SHAPES)]), mend]
        )
    source, pairs = read_source(path), list[Edge]()
    for line, text in enumerate(source.text.split("\n"), 1):
        row = re.split(r"#(?![A-Z/0]+[!?]|N/A)", text)[0].strip()  # A spreadsheet's `#N/A` is no comment.
        cells = re.split(r"[,;\t|]" if re.search(r"[,;\t|]", row) else r"\s+", row.strip("()[],;\t|"))
        cells = [cell for cell in (cell.strip().strip("\"'").strip() for cell in cells) if cell]
        values = [float(cell) for cell in cells if re.fullmatch(r"[0-9]{1,7}(\.0*|(\.[0-9]*)?[eE]\+?0?[0-6])?", cell)]
        numbers = [int(value) for value in values if value.is_integer()]
        is_heading = not (pairs or numbers) and all(re.search(r"[^\W\d_]", cell) for cell in cells)
        if not cells or is_heading:
            continue
        if not len(cells) == len(numbers) == 2 or numbers[0] == numbers[1]:
            fault = "joins a site to itself" if len(cells) == len(numbers) == 2 else "is not a pair of site numbers"
            mend = "Write two different whole numbers from 0 up, and nothing else, as in `0,1`."
            raise QuditError(f"this row {fault}", [mend], Span.of_line(source, line))
        pairs.append((numbers[0], numbers[1]))
    return _from_pairs(source.name, pairs)


def _from_object(on: Any) -> CouplingMap:
    if hasattr(on, "energy_level_graphs"):  # MQT's back ends are ion traps, in which all pairs meet.
        levels = [len(graph) for graph in on.energy_level_graphs]
        return CouplingMap("the back end", range(len(levels)), None, levels=levels)
    if hasattr(on, "metadata"):
        if on.metadata is None:
            raise QuditError("this device does not say which qids are joined", ["Give a list of pairs, or `all`."])
        on = on.metadata.nx_graph
    if hasattr(on, "is_directed") and on.is_directed():
        _require_both_ways(list(on.edges()))
    if hasattr(on, "is_symmetric") and hasattr(on, "get_edges"):  # Qiskit's coupling maps are directed.
        _require_both_ways(list(on.get_edges()))
    if hasattr(on, "nodes"):
        return _from_pairs("the graph", list(on.edges()), on.nodes)
    if not isinstance(on, Iterable):
        raise TypeError(f"expected a name, a graph, pairs, a device or a back end, but got {type(on).__name__}")
    pairs = [tuple(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else (pair,) for pair in on]
    for pair in pairs:
        if len(pair) != 2 or pair[0] == pair[1]:
            raise QuditError(f"{pair!r:.60} is not a pair of different sites", ["Write `[(0, 1), (1, 2)]`."])
    return _from_pairs("the list of pairs", pairs)


def _require_both_ways(edges: Sequence[Any]) -> None:
    known = set(edges)
    for first, second in [edge for edge in edges if edge[::-1] not in known][:1]:
        raise QuditError(
            f"the edge from site {first} to site {second} is one-way, and routing uses each edge in both directions",
            ["If gates may run both ways, add the reverse edges, or give `graph.to_undirected()` or a list of pairs."],
        )


def _from_pairs(name: str, pairs: Sequence[Any], nodes: Iterable[Any] = ()) -> CouplingMap:
    labels = list(dict.fromkeys([*nodes, *(site for pair in pairs for site in pair)]))
    if not labels:
        raise QuditError(f"{name} joins no sites", ["Give one pair of site numbers a row, as in `0,1`."])
    try:
        labels.sort()
    except TypeError:
        labels.sort(key=repr)
    places = {label: place for place, label in enumerate(labels)}
    edges = sorted({(min(a, b), max(a, b)) for a, b in ((places[a], places[b]) for a, b in pairs) if a != b})
    if all(hasattr(label, "__index__") and label >= 0 for label in labels):
        limits.SITES.enforce(labels[-1])
        return CouplingMap(name, list(map(int, labels)), edges)
    spots = [(label.row, label.col) for label in labels if hasattr(label, "row")]
    # Cirq's own devices have only qubits, so those serve as names of places. Any other says what each site can hold.
    levels = [getattr(label, "dimension", 0) for label in labels]
    levels = levels if all(levels) and max(levels) > 2 else []
    return CouplingMap(name, range(len(labels)), edges, labels, spots if len(spots) == len(labels) else (), levels)


def require_room(coupling: CouplingMap, dims: Sequence[int]) -> None:
    if len(dims) > len(coupling.sites):
        raise QuditError(
            f"{coupling.name} has {counted(len(coupling.sites), 'site')}, but the circuit has {len(dims):,} wires",
            ["Give a larger coupling map, or a shape with no size, as in `--on grid`."],
        )
    for dim in sorted(set(dims), reverse=True) if coupling.levels else ():
        sites, wires = (sum(levels >= dim for levels in each) for each in (coupling.levels, dims))
        if sites < wires:
            raise QuditError(
                f"{coupling.name} has {counted(sites, 'site')} of {dim} levels or more, "
                f"but the circuit has {counted(wires, 'such wire')}",
                ["Choose a machine with more levels."],
            )
    has_qids = any(hasattr(label, "dimension") for label in coupling.labels)
    if has_qids and not coupling.levels and max(dims, default=0) > 2:
        note(f"the qubits of {coupling.name} only name its sites, so the output has qids of more levels in their place")
