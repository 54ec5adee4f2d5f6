from concurrent.futures import ThreadPoolExecutor

import pytest

import qudit_dsl as qdt


def rule(header, left, right):
    return f"rule mine {{\n{header}\n{left}\n=>\n{right}\n}}\n"


RIGHT = rule("qudit x[k], t", "X(+1) t if x == 0", "X(+2) t if x == 0; X(-1) t if x == 0")
# Wrong from d = 5 and k = 3 on.
WRONG = rule("qudit x[k], t", "X(+1) t if x == 0", "X(+1) t if x[:k if d < 5 else 2] == 0")


def test_the_report_gives_the_range(write, command):
    result = command("check", write("mine.qdr", RIGHT))
    assert result.code == 0
    assert "mine: 54 instances; d = 3 to 8; k = 0 to 8; all values" in result.out


def test_a_refutation_shows_the_smallest_case(write, command):
    result = command("check", write("mine.qdr", WRONG))
    assert result.code == 1
    assert result.err.splitlines()[0] == "error: refuted: rule `mine` is wrong at d = 5, k = 3"
    assert result.err.splitlines()[-4:] == [
        "  = input: x[0]=0 x[1]=0 x[2]=1 t=0",
        "  = left:  x[0]=0 x[1]=0 x[2]=1 t=0",
        "  = right: x[0]=0 x[1]=0 x[2]=1 t=1",
        "  = They differ on wire t: 0 against 1.",
    ]


def test_the_range_can_be_changed(write):
    path = write("mine.qdr", WRONG)
    assert qdt.check_rules(path, dims=[3, 4])
    assert qdt.check_rules(path, max_size=2)
    assert not qdt.check_rules(path, dims=[11], max_size=3)


@pytest.mark.parametrize(
    "guard",
    [
        "where i == 2",
        "let j = i + 1\nwhere k == 1 and j == 3",
        "let f = v -> v + i\nwhere f(0) == 2",
        "borrowed b[i]\nwhere len(b) == 2",
        "where len(x) == 1 and levels(x)[0] == [2]",
        "let len = v -> levels(v)[0][0]\nwhere k == 1 and len(x) == 2",
    ],
)
def test_a_guard_that_fails_on_the_first_values_is_tried_on_the_others(write, guard):
    path = write("mine.qdr", rule(f"qudit t\nlevel i\ncontrols x[k]\n{guard}", "X(+i) t if x", "X(-i) t if x"))
    assert "is wrong at" in str(qdt.check_rules(path, dims=[3], max_size=1))


def test_only_what_fails_a_guard_is_drawn_again(write, command):
    """Drawn together, all three would seldom pass."""
    header = "qudit t\nlevel i, j, v\nwhere i == 1 and j == 2 and v == 3"
    path = write(
        "mine.qdr", rule(header, "X(i,j) t if t2 == v", "X(j,i) t if t2 == v").replace("qudit t", "qudit t, t2")
    )
    assert "mine: 1 instance;" in command("check", path, "--dim", 20).out


def test_a_choice_of_values_is_not_passed_off_as_all(write, command):
    path = write("mine.qdr", rule("qudit t\npermutation p", "perm(p) t", "inverse perm(invert(p)) t"))
    assert "all values" in command("check", path, "--dim", 4).out
    assert "Nothing is claimed of the others" in command("check", path, "--dim", 6).out


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (rule("qudit t\nwhere d > 100", "X(0,1) t", "X(0,1) t"), "has no instance"),
        (
            rule("qudit x[k], y[m], t\nwhere m > 0", "X(0,1) t if x == 0 and y == 0", "X(0,1) t if [x, y] == 0"),
            "never match",
        ),
        (rule("qudit t\nborrowed a", "X(0,1) t", "X(0,1) t if a == 0"), "is wrong"),
        (rule("qudit t\nclean a", "X(0,1) t", "X(0,1) t; X(+t) a"), "is wrong"),
        (rule("qudit c, t\nunitary U", "unitary(U) t if c == 0", "inverse unitary(U) t if c == 0"), "is wrong"),
    ],
)
def test_rules_that_fail(write, text, reason):
    verdict = qdt.check_rules(write("mine.qdr", text), max_size=3)
    assert verdict.exit_code == 1
    assert reason in str(verdict)


def test_a_rule_that_breaks_at_one_size_says_which(write):
    path = write("mine.qdr", rule("qudit x[k], t", "X(0,1) t if x == 0", "X(0,1) t if x[0] == 0 and x == 0"))
    with pytest.raises(qdt.QuditError, match=r"(?s)mine.qdr:5:13.*at d = 3, k = 0"):
        qdt.check_rules(path)


def test_an_executor_gives_the_same_verdicts(write):
    with ThreadPoolExecutor(2) as pool:
        for text in (RIGHT, WRONG):
            path = write("mine.qdr", text)
            assert str(qdt.check_rules(path, executor=pool)) == str(qdt.check_rules(path))


def test_jobs_spreads_a_sweep_over_processes(write, command):
    path = write("mine.qdr", WRONG)
    assert command("check", path, "--jobs", 2) == command("check", path)


def test_dask_serves_as_an_executor(write):
    from distributed import Client

    head = "dim 3\nqudit x[14]\n"
    mixing = "for i in range(42) { X(+x[(i + 5) % 14]) x[i % 14] if x[(i + 3) % 14] != i % 3 }\n"
    plain, changed = qdt.parse(head + mixing), qdt.parse(head + "X(0,1) x[0] if x[1:] == 2\n" + mixing)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        executor = client.get_executor(pure=False)
        assert "d = 5, k = 3" in str(qdt.check_rules(write("mine.qdr", WRONG), executor=executor))
        assert qdt.equiv(plain, changed, executor=executor).counterexample.input == (0, *[2] * 13)


def test_a_rule_is_proved_anew_when_a_file_that_it_includes_changes(write):
    rule = write("r.qdr", 'include "m.qdt"\nrule r { qudit t\nX(0,1) t => m t }')
    outcomes = []
    for level in (1, 2):
        write("m.qdt", f"gate m t {{ X(0,{level}) t }}")
        outcomes.append(qdt.check_rules(rule).outcome)
    assert outcomes == ["proved", "refuted"]
