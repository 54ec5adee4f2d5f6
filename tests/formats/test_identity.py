"""A wire is the same wire in every format, so no way round changes a verdict. Cirq's simulator says which is right."""

import itertools
import random as randomness

import cirq
import numpy as np
import pytest

import qudit_dsl as qdt

pytestmark = pytest.mark.filterwarnings("ignore::qudit_dsl.errors.Note")

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
OURS = ["a", "b", "q", "q0", "pi", "I", "E", "H", "meas", "line_1", "_d"]
THEIRS = ["a", "q", "d", "dim", "in", "d_", "_d", "let", "clean", "qudit", "pi", "q0", "not"]


def random_pair(random, dim):
    """Gates (name, target, control) on three wires. The second is the first, or that with its wires moved or a slip."""
    first = [(random.choice("xzhc"), *random.sample(range(3), 2)) for _ in range(4)]
    order = random.choice(list(itertools.permutations(range(3)))[1:])
    moved = [(name, order[target], order[control]) for name, target, control in first]
    padded = [*first[:2], *[("c", 1, 2)] * dim, *first[2:]]
    return first, random.choice([padded, padded, moved, moved, first[::-1]])


def in_cirq(gates, qids):
    dim = qids[0].dimension
    fourier = np.exp(2j * np.pi * np.outer(range(dim), range(dim)) / dim) / dim**0.5
    known = {
        "x": cirq.XPowGate(dimension=dim),
        "z": cirq.ZPowGate(dimension=dim),
        "h": cirq.MatrixGate(fourier, qid_shape=[dim]),
    }
    operations = [
        known["x"](qids[target]).controlled_by(qids[control]) if name == "c" else known[name](qids[target])
        for name, target, control in gates
    ]
    return cirq.Circuit(cirq.IdentityGate(qid_shape=[dim] * 3)(*qids), operations)


def in_our_text(gates, dim, names, order):
    forms = {"x": "X(+1) {}", "z": "Z {}", "h": "H {}", "c": "X(+1) {} if {} == 1"}
    lines = [forms[name].format(f"{names[target]}[0]", f"{names[control]}[0]") for name, target, control in gates]
    return "\n".join([f"dim {dim}", *(f"qudit {names[wire]}[1]" for wire in order), *lines])


def in_qasm(gates, dim, names, order):
    """OpenQASM for qubits, and DITQASM for the rest."""
    control, size = ("cx {1}[0], {0}[0];", "[1]") if dim == 2 else ("x {}[0] ctl {}[0] [1];", f" [1][{dim}]")
    lines = [(control if name == "c" else f"{name} {{}}[0];").format(names[a], names[b]) for name, a, b in gates]
    return "\n".join([HEAD if dim == 2 else "DITQASM 2.0;", *(f"qreg {names[wire]}{size};" for wire in order), *lines])


def through(ending):
    def trip(circuit):
        circuit.save(f"trip{ending}")
        return qdt.load(f"trip{ending}")

    return trip


def renumbered(circuit):
    return qdt.from_cirq(circuit.to_cirq())


TRIPS = [
    lambda circuit: circuit,
    *map(through, (".qdt", ".json", ".qasm")),
    renumbered,
    lambda circuit: qdt.from_cirq(circuit.to_cirq(own_qids=True)),
]


def through_mqt(circuit):
    return qdt.from_mqt(circuit.to_mqt())


def passes(first, second, **options):
    try:
        return bool(qdt.equiv(first, second, **options))
    except qdt.QuditError:
        return False


def drawn(seed):
    random, dim = randomness.Random(seed), 2 + seed % 2
    pair = random_pair(random, dim)
    matrices = [in_cirq(gates, cirq.LineQid.range(3, dimension=dim)).unitary() for gates in pair]
    return random, dim, pair, np.allclose(*matrices)


def test_the_draws_hold_both_answers():
    assert 8 <= sum(drawn(seed)[3] for seed in range(24)) <= 16


@pytest.mark.parametrize("seed", range(12))
def test_names_orders_and_round_trips_leave_the_verdict(seed, write):
    random, dim, pair, is_equal = drawn(seed)
    for pool, make, ending in ((OURS, in_our_text, ".qdt"), (THEIRS, in_qasm, ".qasm")):
        names = random.sample(pool, 3)
        first, second = (
            qdt.load(write(f"c{ending}", make(gates, dim, names, random.sample(range(3), 3)))) for gates in pair
        )
        for trip in (*TRIPS, through_mqt):
            assert bool(qdt.equiv(trip(first), trip(second))) == is_equal
            assert bool(qdt.equiv(random.choice(TRIPS)(first), trip(second))) == is_equal


def random_qids(random, dim):
    lines = [cirq.LineQid(x, dim) for x in (-1, 0, 1, 2, 3)]
    grids = [cirq.GridQid(row, column, dimension=dim) for row, column in ((0, 0), (0, 1), (1, 0), (-1, 0))]
    named = [cirq.NamedQid(name, dim) for name in ("a", "d", "_d", "a b", "a-b", "x[0]", "x[1]", "x", "q[1]")]
    return random.choice([lines, lines[1:], grids, named, lines + grids + named])


@pytest.mark.parametrize("seed", range(12, 24))
def test_qids_are_matched_as_qids(seed, write):
    random, dim, pair, is_equal = drawn(seed)
    *qids, other = random.sample(random_qids(random, dim), 4)
    first = qdt.from_cirq(in_cirq(pair[0], qids))
    second, elsewhere = (
        qdt.load(write("c.json", cirq.to_json(in_cirq(gates, own))))
        for gates, own in ((pair[1], qids), (pair[0], [*qids[:2], other]))
    )
    for trip in (*TRIPS, through_mqt):
        assert bool(qdt.equiv(trip(first), trip(second))) == is_equal
        assert not passes(trip(first), trip(elsewhere))
    for trip in TRIPS:
        assert bool(qdt.equiv(first, trip(second))) == is_equal
        if trip is not renumbered:  # That one may put it on the very qids of the first.
            assert not passes(first, trip(elsewhere))


@pytest.mark.parametrize("seed", range(8))
def test_bqskit_gets_the_same_matrix_under_any_names(seed):
    random, dim, (gates, _), _ = drawn(seed)
    order, qids = random.sample(range(3), 3), cirq.LineQid.range(3, dimension=dim)
    exported = qdt.parse(in_our_text(gates, dim, random.sample(OURS, 3), order)).to_bqskit()
    assert np.allclose(exported.get_unitary().numpy, in_cirq(gates, qids).unitary([qids[wire] for wire in order]))


def test_other_qids_are_refused_unless_matched_by_position(write, command):
    a, b, c = cirq.LineQubit.range(3)
    write("ab.json", cirq.to_json(cirq.Circuit(cirq.CNOT(a, b))))
    write("ac.json", cirq.to_json(cirq.Circuit(cirq.CNOT(a, c))))
    result = command("equiv", "ab.json", "ac.json")
    assert (result.code, "LineQid(1) is a qid of the first circuit only" in result.err) == (2, True)
    assert command("equiv", "ab.json", "ac.json", "--by-position").code == 0


def test_an_export_meets_cirqs_own_circuit_by_qid():
    a, b = cirq.LineQubit.range(2)
    exported = qdt.parse("dim 2; qudit c, t; clean spare; X(+c) t").to_cirq()
    assert qdt.equiv(qdt.from_cirq(exported), qdt.from_cirq(cirq.Circuit(cirq.CNOT(a, b))))
    assert not qdt.equiv(qdt.from_cirq(cirq.Circuit(cirq.CNOT(b, a))), qdt.from_cirq(exported))
    moved = qdt.parse("dim 2; qudit q[2]; X(+q[0]) q[1]").to_cirq().transform_qubits(lambda qid: qid + qid.x)
    assert not passes(qdt.from_cirq(moved), qdt.from_cirq(cirq.Circuit(cirq.CNOT(a, b))))


def test_only_a_kept_name_is_changed(write, command):
    result = command("convert", write("c.qasm", HEAD + "qreg d[2]; qreg a[1]; cx d[1], a[0];"), "-")
    assert result.out == "dim 2\nqudit _d[2], a[1]\nX(+_d[1]) a[0]\n"
    assert "`d` is called `_d`" in result.err


@pytest.mark.parametrize(
    ("lines", "is_alike"),
    [
        ("measure q[1] -> c[1]; measure q[0] -> c[0];", True),
        ("", True),
        ("measure q -> e;", True),
        ("measure q[0] -> c[1]; measure q[1] -> c[0];", False),
        ("measure q[0] -> e[1]; measure q[1] -> e[0];", False),
        ("creg f[1]; creg g[1]; measure q[1] -> g[0]; measure q[0] -> f[0];", True),
        ("creg f[1]; creg g[1]; measure q[0] -> g[0]; measure q[1] -> f[0];", False),
        ("measure q[0] -> c[0];", False),
        ("measure q -> c; measure q[1] -> c[0];", False),
        ("measure q[0] -> c[0]; measure q[1] -> e[1];", False),
    ],
)
def test_files_that_both_measure_must_measure_alike(lines, is_alike, write):
    start = HEAD + "qreg q[2]; creg c[2]; creg e[2]; x q[0];"
    first, second = (qdt.load(write("c.qasm", start + end)) for end in ("measure q -> c;", lines))
    for trip in (TRIPS[0], *TRIPS[2:], qdt.expand):
        assert passes(first, trip(second)) == passes(trip(second), first, by_position=True) == is_alike


def test_cirqs_keys_stay_apart_in_every_format(write):
    a, b = cirq.LineQubit.range(2)
    ways = [
        [cirq.measure(a, key="m"), cirq.measure(b, key="n")],
        [cirq.measure(b, key="m"), cirq.measure(a, key="n")],
        [cirq.measure(b, a, key="m")],
    ]
    plain = [[cirq.measure(a, b)], [cirq.measure(b, a)]]
    for group in (ways, plain):
        circuits = [qdt.from_cirq(cirq.Circuit(cirq.X(a), way)) for way in group]
        for first, second in itertools.product(circuits, repeat=2):
            for trip in (TRIPS[0], *TRIPS[2:]):
                assert passes(first, trip(second)) == (first is second)
