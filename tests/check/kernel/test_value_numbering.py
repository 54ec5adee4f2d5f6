"""What value numbering says that a wire may hold."""

import pytest

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Effort
from qudit_dsl.check.kernel.value_numbering import Values


@pytest.mark.parametrize(
    ("gates", "held"),
    [
        ("X(+1) c if m == 0", (1,)),
        ("X(+1) c if m == 1", (0,)),
        ("unitary([[0, 1j, 0], [1, 0, 0], [0, 0, 1]]) c", (1,)),
        ("unitary([[0, 1j, 0], [1, 0, 0], [0, 0, 1]]) c if a == 1", (0, 1)),
    ],
)
def test_an_outcome_is_0_until_it_is_measured_and_a_control_may_fail(gates, held):
    program = program_of(qdt.parse(f"dim 3; qudit a, c in [0]; outcome m; {gates}"))
    values = Values(program.wires, Effort(DEFAULT_BUDGET))
    for gate in program.gates:
        values.apply(gate)
    assert values.held(1) == held
