import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context

import numpy as np
import pytest

from qudit_dsl.check import Budget, Claim, Verdict, equivalent, prove, run, unreturned_ancilla
from qudit_dsl.check.kernel import bits, diagrams
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.diagrams import with_cases
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.linear_form import Close, Open, linear_form
from qudit_dsl.check.tactics.variable_orders import attempts
from qudit_dsl.circuit.actions import Exchange, Table
from qudit_dsl.circuit.blocks import Group, flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.permutations import swaps
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Register, Wire, index_of
from qudit_dsl.errors import QuditError, RefutedError, UndecidedError
from tests.check import circuits as c


def by_diagrams(problem, effort):
    return diagrams.on_diagrams(problem, diagrams.Diagrams.search, attempts(problem, effort), effort)


@pytest.mark.parametrize("seed", range(40))
def test_both_algebras_find_the_smallest_differing_input(seed):
    rng, dim, width = np.random.default_rng(seed), 2 + seed % 4, 4
    left = c.random_statements(rng, dim, range(width), 6)
    right = flatten(left)
    if seed % 3:
        right.insert(rng.integers(len(right) + 1), c.random_gate(rng, dim, range(width)))
    first, second = c.table(left, dim, width), c.table(right, dim, width)
    smallest = next((state for state in first if first[state] != second[state]), None)

    effort = Effort(Budget())
    sides = linear_form(left, effort), linear_form(right, effort)
    problem = Problem(*sides, [dim] * width, [tuple(range(dim))] * width, range(width))
    assert bits.search(problem, effort) == by_diagrams(problem, effort) == smallest
    example = prove(Claim(c.wires(dim, width), left, right)).counterexample
    assert (example and example.input) == smallest
    if example:
        assert (example.left, example.right) == ({first[smallest]: 1}, {second[smallest]: 1})


@pytest.mark.parametrize("seed", range(60))
def test_ancilla_kinds_and_wires_that_are_only_tested(seed):
    rng, dim = np.random.default_rng(seed), 3 + seed % 2
    kinds = [Kind(kind) for kind in rng.choice(list(Kind), 5)]
    together = c.on((0, int(rng.integers(dim))), (1, int(rng.integers(dim))))
    left, right = ([Group([c.random_gate(rng, dim, [3, 4], tested=[2])], together)] for _ in range(2))
    right += [c.add(dim, 1, 4, (0, 1), (2, 1))] * (seed % 3 == 0)
    first, second = c.table(left, dim, 5), c.table(right, dim, 5)
    differing = [
        state
        for state in first
        if not any(kind.starts_at_zero and level for kind, level in zip(kinds, state))
        and any(a != b and not kind.ends_anywhere for kind, a, b in zip(kinds, first[state], second[state]))
    ]
    verdict = prove(Claim(c.wires(dim, 0, *kinds), left, right))
    assert verdict.outcome == ("refuted" if differing else "proved")
    assert not differing or verdict.counterexample.input == differing[0]


@pytest.mark.parametrize("seed", range(5))
def test_run_agrees_with_cirq_on_permutations(seed):
    statements = c.random_statements(np.random.default_rng(seed), 3, range(3), 8)
    matrix = c.cirq_unitary(statements, 3, 3)
    for state, output in c.table(statements, 3, 3).items():
        assert run(c.program(3, 3, statements), state) == {output: 1}
        assert matrix[index_of(output, [3] * len(state)), index_of(state, [3] * len(state))] == pytest.approx(1)


@pytest.mark.parametrize("dims", [(3, 2, 4), (3, 3, 3, 3), (5, 4, 3, 5)])
@pytest.mark.parametrize("others", [1, 8])
def test_a_table_is_its_exchanges(dims, others):
    """Small tables go by planes and large ones by levels. With many inputs, planes are arrays."""
    rng, places, states = np.random.default_rng(others), tuple(range(len(dims)))[::-1], list(np.ndindex(dims))
    spare = range(len(dims), len(dims) + others)
    wires = [Wire(f"x{wire}", dim) for wire, dim in enumerate([*dims[::-1], *[3] * others])]
    stirring = [c.swap(3, wire, 0) for wire in spare]
    images, test = rng.permutation(len(states)).tolist(), c.on(spare[0])
    whole = [*stirring, Gate(Table(dims, tuple(images)), places, test), *stirring]
    parts = [Gate(Exchange(dims, states[i], states[j]), places, test) for i, j in swaps(images)]
    assert prove(Claim(wires, whole, [*stirring, *parts, *stirring]))
    assert prove(Claim(wires, whole, [*stirring, *parts[:-1], *stirring])).outcome == "refuted"


@pytest.mark.parametrize(("dim", "outcome"), [(3, "proved"), (4, "refuted"), (5, "proved")])
def test_the_two_control_rule_holds_for_odd_dimensions_only(dim, outcome):
    claim = Claim(c.wires(dim, 3), [c.swap(dim, 2, 0, 1)], c.two_controls(dim, 0, 1, 2))
    assert prove(claim).outcome == outcome


def wide_ladder(k, dim=3):
    gates = c.ladder(dim, range(k), range(k + 1, 2 * k - 1), k)
    return Claim(c.wires(dim, k + 1, *[Kind.BORROWED] * (k - 2)), [c.add(dim, 1, k, *range(k))], gates)


def test_a_wide_ladder_is_proved():
    assert str(prove(wide_ladder(600))) == "proved: equal on all 3^1199 inputs, by decision diagrams"


def test_one_wrong_setting_among_a_thousand_wires_is_found_and_shown_briefly():
    claim = wide_ladder(500)
    fault = c.swap(3, 500, *[(wire, 2 * (wire == 7)) for wire in range(500)], levels=(1, 2))
    verdict = prove(Claim(claim.wires, claim.left, [*claim.right, fault]))
    assert str(verdict).splitlines() == [
        "refuted: the two circuits differ",
        "  input: x[0:7]=0 x[7]=2 x[8:500]=0 x[500]=1 x[501:999]=0",
        "  left:  the input",
        "  right: the input, but x[500]=2",
        "  They differ on wire x[500]: 1 against 2.",
    ]


def test_a_deep_recursive_macro_is_evaluated():
    k, macro = 1100, c.LastNonzero(3)
    gate = macro.gate(range(k), k)
    assert prove(Claim(c.wires(3, k + 1), [gate, gate], [gate.inverse]))
    assert prove(Claim(c.wires(3, k + 1), [gate, gate], [gate])).counterexample.wire == k
    for level, target in [(1, 0), (2, 2)]:
        state = (level, *[0] * (k - 1))
        assert run(c.program(3, k + 1, [gate]), (*state, 0)) == {(*state, target): 1}


def test_a_block_may_not_change_its_own_control():
    with pytest.raises(QuditError, match="cannot change a wire that controls it"):
        prove(Claim(c.wires(3, 1), [Group([c.add(3, 1, 0)], c.on(0))], []))


def scrambled(width, count):
    rng = np.random.default_rng(0)
    return [c.random_gate(rng, 3, range(width)) for _ in range(count)]


def process_pool(workers):
    return ProcessPoolExecutor(workers, get_context("spawn"))


@contextmanager
def dask_pool(workers):
    from distributed import Client

    with Client(processes=False, n_workers=workers, dashboard_address=None, host="127.0.0.1", protocol="tcp") as client:
        yield client.get_executor()


@pytest.mark.parametrize("pool", [process_pool, dask_pool])
def test_an_executor_gives_the_same_answers(pool):
    gates, wires = scrambled(14, 60), c.wires(3, 14)
    fault = c.swap(3, 13, *[(wire, 2) for wire in range(13)])
    with pool(2) as executor:
        assert "exhaustive" in str(prove(Claim(wires, gates + c.undone(gates), []), executor=executor))
        verdict = prove(Claim(wires, [fault, *gates], gates), executor=executor)
    assert verdict.counterexample.input == (2,) * 13 + (0,)


@pytest.mark.parametrize("shared", [False, True])
def test_the_blocks_reach_the_last_input(shared):
    fault = c.swap(3, 13, *[(wire, 2) for wire in range(13)])
    with ThreadPoolExecutor(1) as threads:
        effort = Effort(Budget(), threads if shared else None)
        assert bits.search(Problem([fault], [], [3] * 14, [(0, 1, 2)] * 14, [13]), effort) == (2,) * 13 + (0,)


@pytest.mark.parametrize("order", [[0], [1], [0, 0]])
def test_a_guessed_order_must_have_every_wire(order):
    with pytest.raises(ValueError, match="each wire once"):
        diagrams.Diagrams(Problem([], [], [3, 3], [(0, 1, 2)] * 2, []), order, 1, Effort(Budget()))


def test_a_verdict_gives_the_exit_code():
    outcomes = ("proved", "checked", "refuted", "undecided")
    assert [Verdict(outcome, "").exit_code for outcome in outcomes] == [0, 0, 1, 3]


@pytest.mark.parametrize(
    ("budget", "flag"), [(Budget(seconds=0.2), "`--seconds`"), (Budget(megabytes=1), "`--memory`")]
)
def test_a_proof_past_its_budget_is_undecided(budget, flag):
    gates = scrambled(40, 600)
    verdict = prove(Claim(c.wires(3, 40), gates + c.undone(gates), []), budget)
    assert (verdict.outcome, verdict.exit_code, bool(verdict)) == ("undecided", 3, False)
    with pytest.raises(UndecidedError, match=flag):
        verdict.require()


def test_a_refutation_survives_pickling_and_keeps_digits_apart():
    verdict = prove(Claim(c.wires(12, 2), [c.swap(12, 1, (0, 11), levels=(1, 10))], []))
    copy = pickle.loads(pickle.dumps(verdict))
    assert (str(copy), copy.exit_code) == (str(verdict), 1)
    with pytest.raises(RefutedError, match=r"x\[0\]=11 x\[1\]=1\n.*x\[0\]=11 x\[1\]=10"):
        copy.require()


def test_programs_are_matched_by_wire_name():
    def declared(names, gates):
        return Program(3, [Register(name, None, (3,)) for name in names], gates)

    first = declared("ab", [c.shift(3, 1, 0, 1)])
    assert equivalent(first, declared("ba", [c.shift(3, 1, 1, 0)]))
    assert not equivalent(first, declared("ba", [c.shift(3, 1, 0, 1)]))
    with pytest.raises(QuditError, match="`b` is a data wire of the first circuit only"):
        equivalent(first, declared("ac", []))
    with pytest.raises(QuditError, match="different dimensions: 3 and 4"):
        equivalent(c.program(3, 1, []), c.program(4, 1, []))


@pytest.mark.parametrize(
    ("kind", "undo", "equal"),
    [
        ("clean", 1, True),
        ("clean", 0, False),
        ("burnable", 0, True),
        ("borrowed", 1, False),
        ("garbage", 1, False),
    ],
)
def test_an_ancilla_that_one_program_declares_is_idle_in_the_other(kind, undo, equal):
    mark = c.swap(3, 3, 0, 1)
    built = c.program(3, 3, [mark, c.swap(3, 2, (3, 1)), *[mark] * undo], a=kind)
    plain = c.program(3, 3, [c.swap(3, 2, 0, 1)])
    assert bool(equivalent(plain, built)) == bool(equivalent(built, plain)) == equal


def test_an_ancilla_that_is_not_given_back_is_shown():
    mark = c.add(3, 1, 2, (0, 1))
    assert "value numbering" in str(unreturned_ancilla(c.program(3, 2, [mark, mark.inverse], a="clean")))
    assert "exhaustive" in str(unreturned_ancilla(c.program(3, 2, [mark] * 3, a="borrowed")))
    assert unreturned_ancilla(c.program(3, 2, [mark], a="burnable"))
    verdict = unreturned_ancilla(c.program(3, 2, [mark, c.swap(3, 0, (1, 2)), mark.inverse], a="clean"))
    assert (verdict.counterexample.input, verdict.counterexample.wire) == ((0, 2, 0), 2)
    assert "the clean wire `a` is not given back" in str(verdict)


def test_run_refuses_what_is_no_state():
    for state in [(0,), (0, 3), (0, -1)]:
        with pytest.raises(QuditError, match="Give 2 levels, each from 0 to 2"):
            run(c.program(3, 2, []), state)


def two_sweeps(k):
    """The qutrit Toffoli that counts odd controls on its target, twice."""
    count = [c.swap(3, k, (wire, 1)) for wire in range(k)]
    down = [gate for n in range(k - 1, 1, -1) for gate in (c.swap(3, n, k, levels=(1, 2)), count[n - 1])]
    turn = [c.swap(3, k, 0), c.swap(3, 1, 0, levels=(1, 2))]
    return [c.swap(3, k, 0), *[*count[1:-1], *down, *turn, *c.undone(down), count[-1]] * 2]


def test_a_second_sweep_is_proved_by_cases_in_little_memory():
    k = 1000
    assert prove(Claim(c.wires(3, k + 1), [c.swap(3, k, *range(k))], two_sweeps(k)), Budget(megabytes=48))


@pytest.mark.parametrize("seed", range(10))
def test_a_block_run_by_cases_means_the_same(seed):
    rng = np.random.default_rng(seed)
    first, block = ([c.random_gate(rng, 3, range(4)) for _ in range(count)] for count in (5, 70))
    first.append(c.add(3, 1, 2, 1))
    plain = [*first, Open(c.on(4)), *block, Close()]
    hinted = [*first, Open(c.on(4), 2, len(block)), *block, Close()]

    def search(other):
        return by_diagrams(Problem(hinted, other, [3] * 5, [(0, 1, 2)] * 5, range(5)), Effort(Budget()))

    assert search(plain) is None
    assert search([c.swap(3, 0, (1, 2), (2, 1)), *plain]) == (0, 2, 1, 0, 0)


@pytest.mark.parametrize(("kind", "gate"), [("clean", c.swap(3, 0, (1, 1))), ("garbage", c.swap(3, 1))])
def test_what_either_program_declares_of_an_ancilla_holds(kind, gate):
    programs = c.program(3, 1, [], a="borrowed"), c.program(3, 1, [gate], a=kind)
    assert equivalent(*programs)
    assert equivalent(*programs[::-1])


@pytest.mark.parametrize("cuts", [[2], [2, 4]])
def test_a_guessed_cut_inside_a_block_changes_no_meaning(cuts):
    ops = [Open(c.on(0)), c.add(3, 1, 1), c.swap(3, 1), Close(), c.add(3, 1, 1)]
    problem = Problem(with_cases(ops, 1, cuts), ops, [3, 3], [(0, 1, 2)] * 2, range(2))
    assert bits.search(problem, Effort(Budget())) is None


def test_a_kept_block_or_macro_keeps_its_controls_on_any_wires():
    block = block_gate([c.add(3, 1, 0), c.swap(3, 1, 0)], c.on(2), [3] * 4)
    for gate in (block, c.LastNonzero(3).gate([3, 2], 0)):
        assert prove(Claim(c.wires(3, 4), [gate], flatten([gate.action.call(gate.wires, gate.controls)])))
    assert not prove(Claim(c.wires(3, 4), [block], [block._replace(controls=())]))
