"""Against circuits that the real package builds, saves, compiles and simulates. Its own reader is never the judge."""

from functools import reduce

import numpy as np
import pytest
from mqt.qudits.compiler import QuditCompiler
from mqt.qudits.quantum_circuit import QuantumCircuit, QuantumRegister
from mqt.qudits.simulation import MQTQuditProvider

import qudit_dsl as qdt
from tests.formats.cases import CASES, matrix_text, random_unitary

pytestmark = pytest.mark.filterwarnings("ignore::qudit_dsl.errors.Note")
PROVIDER = MQTQuditProvider()
DIMS = [3, 2, 5]


def close(first, second):
    return np.allclose(first, second, rtol=0, atol=1e-9)


def simulated(circuit, simulator="tnsim"):
    return PROVIDER.get_backend(simulator).run(circuit).result().get_state_vector().ravel()


def spread_out():
    """MQT starts from 0 only, so each wire is first spread over all its levels."""
    circuit = QuantumCircuit(QuantumRegister("field", 2, DIMS[:2]))
    circuit.append(QuantumRegister("matter", 1, DIMS[2:]))
    for wire, dim in enumerate(DIMS):
        circuit.cu_one(wire, random_unitary(dim, wire))
    return circuit


def state_of(circuit):
    return circuit.to_cirq().unitary()[:, 0]


BUILT = {
    "x z h s": lambda c: [getattr(c, name)(wire) for name in "xzhs" for wire in range(3)],
    "rxy": lambda c: [c.r(2, [1, 3, 0.1, -2.5]), c.r(0, [2, 0, 14.0, 0.7])],
    "rz": lambda c: [c.rz(2, [0, 4, 0.3]), c.rz(0, [2, 1, -7.0])],
    "virtrz": lambda c: [c.virtrz(0, [1, 1e-5]), c.virtrz(1, [0, -2.0]), c.noisez(2, 3)],
    "rh": lambda c: [c.rh(2, [1, 4]), c.rh(0, [2, 0])],
    "pm": lambda c: c.pm(2, [2, 0, 4, 1, 3]),
    "noise": lambda c: [c.noisex(2, [3, 1]), c.noisey(0, [2, 0]), c.noisey(2, [0, 2])],
    "cx": lambda c: [c.cx([0, 1]), c.cx([2, 0], [1, 2, 4, 0.9]), c.cx([1, 2], [0, 3, 0, 4.0])],
    "csum": lambda c: [c.csum([0, 2]), c.csum([2, 1]), c.csum([1, 0])],
    "ls": lambda c: [c.ls([0, 2], [0.4]), c.ls([1, 2], [2.0])],
    "ms": lambda c: [c.ms([0, 1], [0.4]), c.ms([0, 2], [5.0])],
    "cutwo": lambda c: [c.cu_two([2, 1], random_unitary(10, 1)), c.cu_two([0, 2], random_unitary(15, 2))],
    "cumulti": lambda c: c.cu_multi([0, 1, 2], random_unitary(30, 3)),
}


@pytest.mark.parametrize("build", BUILT.values(), ids=BUILT)
def test_what_mqt_saves_means_what_it_simulates(build, write):
    theirs = spread_out()
    build(theirs)
    write("sub (1)/x", "")
    loaded = qdt.load(theirs.save_to_file("c", "sub (1)"))
    assert list(loaded.wires) == ["field[0]", "field[1]", "matter[0]"]
    expected = simulated(theirs)
    assert close(state_of(qdt.from_mqt(theirs)), expected)
    assert close(state_of(qdt.parse(str(loaded))), expected)


@pytest.mark.parametrize(
    ("build", "lost"),
    [
        (lambda c: c.x(1).control([0], [2]), "control wires are lost"),
        (lambda c: c.r(2, [0, 3, 0.4, 1.0]).control([0, 1], [2, 0]), "control wires are lost"),
        (lambda c: c.cu_two([0, 1], random_unitary(6, 4)).dag(), "dagger is lost"),
    ],
)
def test_the_object_holds_what_the_file_has_lost(build, lost, write):
    theirs = spread_out()
    build(theirs)
    assert close(state_of(qdt.from_mqt(theirs)), simulated(theirs))
    with pytest.raises(qdt.QuditError, match=f"(?s){lost}.*from_mqt"):
        qdt.load(theirs.save_to_file("c"))


def test_a_matrix_that_was_never_written_or_fixed_is_refused(write):
    with pytest.raises(qdt.QuditError, match=r"(?s)matrix is lost.*save_to_file"):
        qdt.load(write("c.qasm", spread_out().to_qasm()))
    theirs = QuantumCircuit(2, [3, 3], 0)
    theirs.randu([0, 1])
    for read in (qdt.from_mqt, lambda circuit: qdt.load(circuit.save_to_file("r"))):
        with pytest.raises(qdt.QuditError, match="new random matrix"):
            read(theirs)


def test_closing_measurements_are_put_back(write, command):
    theirs = QuantumCircuit(2, [3, 3], 0)
    theirs.x(0)
    theirs.csum([0, 1])
    result = command("expand", theirs.save_to_file("c"), "--add", "clean c", "-o", "flat.qasm")
    assert result.code == 0
    with open("flat.qasm") as stream:
        text = stream.read()
    assert text.endswith("measure q[0] -> meas[0];\nmeasure q[1] -> meas[1];\n")
    theirs.from_qasm(text)
    assert (theirs.num_cl, np.flatnonzero(simulated(theirs)).tolist()) == (2, [9 + 3])


def spread(text):
    """The circuit after a random unitary on each wire, and the state that those make."""
    plain = qdt.parse(text)
    spreads = [random_unitary(dim, seed) for seed, dim in enumerate(plain.dims)]
    dim, wires, *gates = text.split("; ", 2)
    first = [f"unitary({matrix_text(spread)}) {wire}" for spread, wire in zip(spreads, plain.wires)]
    return qdt.parse("\n".join([dim, wires, *first, *gates])), reduce(np.kron, [spread[:, 0] for spread in spreads])


NARROW = {name: case for name, case in CASES.items() if " and " not in case[0] and "x[3]" not in case[0]}


@pytest.mark.parametrize(("text", "expected"), NARROW.values(), ids=NARROW)
def test_both_simulators_run_our_gates(text, expected):
    circuit, state = spread(text)
    exported = circuit.to_mqt()
    assert {gate.qasm_tag for gate in exported.instructions} <= {"rxy", "virtrz", "x", "z", "h", "cx"}
    assert close(simulated(exported, "tnsim"), expected @ state)
    assert close(simulated(exported, "misim"), expected @ state)


@pytest.mark.parametrize(("dim", "most"), [(2, 1), (3, 2), (4, 6), (5, 4), (7, 6)])
def test_a_controlled_swap_takes_few_cx(dim, most):
    circuit = qdt.parse(f"dim {dim}; qudit t, c; X(0,{dim - 1}) t if c == 1")
    exported = circuit.to_mqt()
    assert sum(gate.qasm_tag == "cx" for gate in exported.instructions) <= most
    assert qdt.equiv(circuit, qdt.from_mqt(exported), by_position=True)


def placing(mappings):
    return reduce(np.kron, [np.eye(len(levels))[:, levels] for levels in mappings])


@pytest.mark.parametrize("level", ["O0", "O1", "O2"])
@pytest.mark.parametrize(
    ("backend", "text"),
    [
        ("faketraps2trits", "dim 3; qudit a, b; X(0,1) b if a == 0; H a; X(+b) a; phase(1, 0.3) b if a == 2"),
        ("faketraps2six", "dim 6; qudit a, b; X(2,5) a if b == 4"),
        ("faketraps3six", "dim 6; qudit a, b, c; X(0,1) c if a == 3; X(+1) b"),
    ],
)
def test_the_compilers_keep_the_meaning(level, backend, text):
    ours = qdt.parse(text)
    machine = PROVIDER.get_backend(backend)
    # Logical level v of a wire is on a physical level of the machine's choice, and O2 moves it as it goes.
    start = placing([graph.log_phy_map for graph in machine.energy_level_graphs])
    compiled = getattr(QuditCompiler(), f"compile_{level}")(machine, ours.to_mqt())
    physical = qdt.from_mqt(compiled).to_cirq().unitary()
    assert close(placing(compiled.mappings).T @ physical @ start, ours.to_cirq().unitary())


def test_an_expansion_runs_and_a_wide_gate_is_refused():
    circuit = qdt.parse("dim 3; qudit x[2], t; H x; X(0,1) t if x == 0")
    with pytest.raises(qdt.QuditError, match=r"(?s)on 3 wires.*Expand the circuit first"):
        circuit.to_mqt()
    expected = np.array([[0, 1, 0]] + [[1, 0, 0]] * 8).ravel() / 3
    for simulator in ("tnsim", "misim"):
        assert close(simulated(qdt.expand(circuit).to_mqt(), simulator), expected)


@pytest.mark.parametrize(
    "line", ["rxy (0, 1, pi, pi/2)", "pm (1,2,0)", "virtrz (1, 0.3)", "rz (0, 1, 0.3)", "rh (0, 2)"]
)
def test_an_instruction_that_lost_its_parameters_is_refused(line):
    theirs = QuantumCircuit()
    theirs.from_qasm(f"DITQASM 2.0;\nqreg q [2][3,3];\nx q[1];\n{line} q[0];\n")
    with pytest.raises(qdt.QuditError, match=rf"(?s)lost its parameters.*instruction 1, `{line.split()[0]}`.*load"):
        qdt.from_mqt(theirs)


@pytest.mark.parametrize(("wires", "levels"), [([0, 1], [0, 2, 1, 0.0]), ([1, 0], [0, 1, 2, 0.0])])
def test_a_level_that_a_wire_lacks_is_refused(wires, levels):
    theirs = QuantumCircuit(2, [3, 2], 0)
    theirs.cx(wires, levels)
    with pytest.raises(qdt.QuditError, match="2 levels has no level 2"):
        qdt.from_mqt(theirs)


@pytest.mark.parametrize("chi", [0.4, -0.4, -3.0, 4.0, -7.0, np.pi])
def test_xx_is_one_ms_with_a_warning(chi):
    flat = qdt.expand(qdt.parse(f"dim 3; qudit a, b; H [a, b]; phase(1, 0.3) a; XX({chi}) b, a"), to="ion")
    with pytest.warns(UserWarning, match="compilers and `misim` give wrong results"):
        exported = flat.to_mqt()
    assert sum(gate.qasm_tag == "ms" for gate in exported.instructions) == flat.counts.two_qudit == 1
    assert close(simulated(exported), state_of(flat))


def test_an_instruction_that_we_do_not_know_is_refused_by_name():
    theirs = QuantumCircuit(2, [3, 3], 0)
    gate = theirs.x(0)
    gate.__class__, gate.qasm_tag = type("Teleport", (type(gate),), {}), "teleport"
    with pytest.raises(qdt.QuditError, match="instruction 0 is a Teleport, which is no gate that is known"):
        qdt.from_mqt(theirs)
    theirs.instructions = [type("Barrier", (), {})()]
    with pytest.raises(qdt.QuditError, match="instruction 0 is a Barrier"):
        qdt.from_mqt(theirs)


def test_small_angles_of_many_gates_are_not_dropped():
    circuit = QuantumCircuit()
    circuit.append(QuantumRegister("q", 1, [3]))
    for _ in range(600):
        circuit.virtrz(0, [0, 8e-13])
    assert np.angle(qdt.run(qdt.from_mqt(circuit), "0")[0,]) == pytest.approx(-600 * 8e-13, rel=1e-3)
