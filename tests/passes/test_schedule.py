"""What the table says is what runs."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.passes.combinators import UNCHANGED, Cheapest, Pass, Series, run
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.passes.layout import routing, trials
from qudit_dsl.passes.schedule import PHASES, compiled
from qudit_dsl.passes.settings import Options
from qudit_dsl.rewrite.building import Builder

GROVER = qdt.load(Path(__file__).parents[2] / "examples" / "grover.qdt")
SUMS = qdt.parse("dim 3; qudit x[4]; X(+x[0]) x[1]; X(+x[1]) x[2]; X(-x[0]) x[1]; X(-x[1]) x[2]; X(+x[3]) x[1]")


@pytest.fixture(autouse=True)
def little_routing(monkeypatch):
    monkeypatch.setattr(trials, "WORK", 3000)


@pytest.fixture
def really_run(monkeypatch):
    """Counts the calls that no expansion and no routing can do without."""
    calls = Counter()

    def count(owner, name, as_what):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *values, **named: calls.update([as_what]) or real(*values, **named))

    count(Builder, "steps", "expansions")
    count(trials, "best_trial", "routings")
    count(routing, "best_trial", "routings")
    return calls


@pytest.mark.parametrize(
    ("circuit", "flags", "phases"),
    [
        (GROVER, {}, "logical flat pulses"),
        (GROVER, {"on": "grid"}, "logical flat routed pulses"),
        (SUMS, {"on": "line", "to": "ion", "tidy": True}, "logical flat routed pulses"),
    ],
)
def test_every_expansion_and_routing_is_reported(circuit, flags, phases, really_run):
    events = []
    compiled(program_of(circuit), Options(**flags), events.append)
    names = Counter(event.row.name for event in events)
    assert really_run == Counter(expansions=names["expand"], routings=names["route"] + names["rehearse"])
    assert (names["route"], names["rehearse"] > 1) == ("on" in flags, "on" in flags)
    assert [event.row.name for event in events if event.row in PHASES] == phases.split()


def test_explain_shows_what_was_tried_and_how_much_ran(really_run):
    qdt.count(GROVER, on="grid")
    expansions, routings = really_run["expansions"], really_run["routings"]
    text = qdt.explain(GROVER, on="grid")
    assert f"That took {expansions} expansions and {routings} routings, {routings - 1} of them brief" in text
    tried = [line.split() for line in text.splitlines() if line.endswith("once routed")]
    for name in {words[0] for words in tried}:
        costs = [(int(words[-5]), words[1]) for words in tried if words[0] == name]
        assert [cost for cost, fate in costs if fate == "kept"] == [min(costs)[0]]
    assert {words[1] for words in tried} == {"kept", "dropped"}


def keeping(*nodes):
    def keep(compilation):
        gates = compilation.gates
        return compilation.with_parts([Part([gates[node] for node in nodes], range(len(gates)))], "test")

    return Pass(str(nodes), keep)


@pytest.mark.parametrize(
    ("alternatives", "kept"),
    [
        ((keeping(0, 1), keeping(0), keeping(1)), "(0,)"),
        ((keeping(0, 1), Series("both", (keeping(0, 1), keeping(1)))), "both"),
        ((keeping(4, 3, 2, 1, 0), keeping(0, 0, 1, 2, 3, 4)), UNCHANGED),
    ],
)
def test_the_cheapest_is_kept_and_a_tie_goes_to_the_earlier(alternatives, kept):
    events = []
    after = run(Cheapest("choice", alternatives), Compilation.of(program_of(SUMS), Options()), events.append)
    assert [name for name, each in events[-1].tried.items() if each is after] == [kept]
    assert [event.is_tentative for event in events] == [True] * (len(events) - 1) + [False]


@pytest.mark.parametrize("gates", ["X(0,1) t if x == 0", "H t; X(+t) x[0]"])
def test_a_program_with_nothing_to_bring_together_loads_no_networkx(gates):
    script = f"import sys, qudit_dsl as q; q.count(q.parse('dim 3; qudit x[3], t; {gates}'), to='cz')"
    subprocess.run([sys.executable, "-c", f"{script}; assert 'networkx' not in sys.modules"], check=True)
