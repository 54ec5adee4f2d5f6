"""Cirq's qids as wires, and back. A wire is named after its qid, so it is the same wire in any file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import QuditError, counted, note
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.names import spelled
from qudit_dsl.formats.wire_notes import noted_wire

Qid = dict[str, Any]
"""Its fields in Cirq's JSON, without the dimension. One that only its owner can make is held whole, as `object`."""


def qid_fields(cirq: Any, qid: Any) -> Qid:
    plain = cirq.LineQid, cirq.LineQubit, cirq.GridQid, cirq.GridQubit, cirq.NamedQid, cirq.NamedQubit
    places = {name: getattr(qid, name) for name in ("x", "row", "col") if hasattr(qid, name)}
    if type(qid) not in plain or any(value != int(value) for value in places.values()):
        return {"object": qid}
    fields = {name: int(value) for name, value in places.items()} or {"name": qid.name}
    return {"cirq_type": type(qid).__name__, **fields}


def qid_text(qid: Qid) -> str:
    """Equal for one place, whatever its dimension."""
    if "x" in qid:
        return f"LineQid({qid['x']})"
    if "row" in qid:
        return f"GridQid({qid['row']}, {qid['col']})"
    if "name" in qid:
        return f"NamedQid({qid['name']!r})"
    return f"{type(qid['object']).__name__}({qid['object']._comparison_key()!r})"


def qid_wires(qids: Sequence[Qid], dims: Sequence[int], tags: Mapping[int, Sequence[str]]) -> list[Wire]:
    """`tags` has the wire notes that stand at each place, in time order."""
    tagged: dict[int, Wire] = {}
    for place, own in tags.items():
        *earlier, tagged[place] = (noted_wire(tag, dims[place]) for tag in own)
        if set(earlier) - {tagged[place]}:
            note(f"{qid_text(qids[place])} has tags that disagree, and the last one holds: `{own[-1]}`")
    if tagged and (bare := [qid for place, qid in enumerate(qids) if place not in tagged]):
        more = f", like {counted(len(bare) - 1, 'other qid')}" * (len(bare) > 1)
        note(f"{qid_text(bare[0])} has no tag with its name and kind, so it is read as a data wire{more}")
    wires: list[Wire] = []
    for place, (qid, dim) in enumerate(zip(qids, dims)):
        follows = qid.get("x") == place and (not wires or wires[-1].name == f"q[{place - 1}]")
        wires.append(tagged.get(place) or Wire(f"q[{place}]" if follows else _name(qid), dim))
    uses = Counter(wire.name for wire in wires)
    for name in [name for name, count in uses.items() if count > 1][:1]:
        note(f"several qids would be called `{name[:40]}`, so each is named after its place and dimension")
    return [
        wire if uses[wire.name] == 1 else wire._replace(name=spelled(f"{qid_text(qid)} d{wire.dim}"))
        for wire, qid in zip(wires, qids)
    ]


def last_notes(tags: Mapping[int, Sequence[str]], width: int) -> list[str]:
    return [tags[place][-1] if place in tags else "" for place in range(width)]


def site_qids(program: Program) -> list[Qid]:
    """Of a circuit in the order of its sites: a device's own qids, or else site n on `LineQid(n)`."""
    names = program.aside.site_names
    if names and all(hasattr(name, "with_dimension") for name in names):
        return [qid_fields(optional_package("cirq", "a device"), name) for name in names]
    return [{"cirq_type": "LineQid", "x": site} for site in program.sites]


def _name(qid: Qid) -> str:
    if "x" in qid:
        return f"line_{qid['x']}".replace("-", "m")
    if "row" in qid:
        return f"grid_{qid['row']}_{qid['col']}".replace("-", "m")
    return str(qid["name"]) if "name" in qid else spelled(qid_text(qid))


def own_qids(program: Program, known: Sequence[Qid]) -> list[Qid]:
    """The `known` qids, at the program's present dimensions, and new ones for the wires added since."""
    last = known[-1] if known else {"x": -1}
    qids = []
    for place, wire in enumerate(program.wires):
        step = place - len(known) + 1
        if step <= 0:
            qid = known[place]
        elif "x" in last:
            qid = {"cirq_type": "LineQid", "x": last["x"] + step}
        elif "row" in last:
            qid = {"cirq_type": "GridQid", "row": last["row"], "col": last["col"] + step}
        else:  # A name that sorts after all the others, and so is new.
            qid = {"cirq_type": "NamedQid", "name": f"{last.get('name', '')}+{wire.name}"}
        if "cirq_type" in qid and (wire.dim > 2 or "Qubit" not in qid["cirq_type"]):
            qid = qid | {"cirq_type": qid["cirq_type"].replace("Qubit", "Qid"), "dimension": wire.dim}
        qids.append(qid)
    if len(set(zip(map(qid_text, qids), program.dims))) < len(qids):
        mend = "Two qids differ only in their dimension. Give each a place or a name of its own."
        raise QuditError("with more levels, two of this circuit's qids would be the same", [mend])
    return qids


def qid_object(cirq: Any, qid: Qid, dim: int) -> Any:
    if "object" in qid:
        return qid["object"].with_dimension(dim)
    return getattr(cirq, qid["cirq_type"])(**{name: value for name, value in qid.items() if name != "cirq_type"})
