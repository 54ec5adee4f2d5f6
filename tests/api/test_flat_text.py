import qudit_dsl as qdt
from qudit_dsl.circuit.text import gate_text


def test_a_long_flat_circuit_is_written_as_its_gates_are_one_by_one():
    source = "dim 3\nqudit x[500], y[3]: 5, t\nclean c\nX(0,1) t if x == 0 and y is odd\nX(+y[0]) t\nH y[1] if t == 2"
    flat = qdt.expand(qdt.parse(source), check=False)
    program = flat._program
    names = [wire.name for wire in program.wires]
    lines = [gate_text(gate, names, program.dims) for gate in program.gates]
    assert len(lines) > 4096
    assert str(flat).splitlines()[-len(lines) :] == lines
