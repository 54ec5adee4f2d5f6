import copy
import json
import random
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.check import Budget, dump_derivation, is_saved_derivation, replay
from qudit_dsl.check.saved.exact_texts import WrittenAngle, written_angle
from qudit_dsl.circuit.actions import Exchange, Table
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.derivation import Edit, Stage
from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.text import program_text
from qudit_dsl.circuit.unitaries import Matrix, Phase
from qudit_dsl.errors import QuditError, Source
from tests.check import circuits as c
from tests.check import derived as d

VERSION_1 = Path(__file__).with_name("version_1.json")


def every_kind_of_record():
    import sympy

    macro = c.LastNonzero(3).gate([0], 1).inverse
    rows = ((0, sympy.exp(sympy.I * sympy.pi / 7), 0), (1, 0, 0), (0, 0, sympy.sqrt(-1)))
    gates = [
        Gate(Phase(3, 1, sympy.pi / 4), (0,)),
        Gate(Phase(3, 2, 0.25), (1,), c.on(0)),
        Gate(unitary((3,), np.array(rows, complex), rows).inverse, (2,)),
        Gate(unitary((3,), c.haar(np.random.default_rng(0), 3)), (2,)),
        Gate(Table((3, 3), (1, 0, *range(2, 9))), (0, 1)),
        Gate(Exchange((3, 3), (0, 1), (2, 2)), (0, 1)),
        c.named("T'", 0),
        c.shift(3, -1, 0, 1),
    ]
    uses = [
        d.through_ancilla(c.swap(3, 2, 0, 1), "clean", 4),
        d.rewritten("unfold", macro, flatten([macro.action.call((0, 1))])),
        *map(d.use, gates),
    ]
    derivation = d.derivation_of(uses, a="clean")
    flat = list(d.gates_below(uses))
    split = Edit("split", ((len(flat) - 1,),), (c.shift(3, 1, 0, 1),) * 2)
    flat[-1:] = split.gates
    return derivation._replace(stages=[*derivation.stages, Stage([split], [*map(d.use, flat)])]), d.flat_of(flat)


def resealed(document):
    """With the digest that a forger would give it."""
    text = json.dumps(document["content"], sort_keys=True, separators=(",", ":"))
    return Source("proof.json", json.dumps({**document, "sha256": sha256(text.encode()).hexdigest()}))


def test_a_saved_derivation_replays_and_names_its_output():
    derivation, flat = every_kind_of_record()
    text = "".join(dump_derivation(derivation, flat))
    output = "".join(program_text(FlatProgram(3, derivation.program.registers, flat)))
    verdict = replay(Source("proof.json", text))
    assert verdict.outcome == "proved"
    assert sha256(output.encode()).hexdigest() in str(verdict)
    assert "X(0,1) x[2] if x[0] == 0 and x[1] == 0" in str(verdict)
    assert "with its macros as the file defines them" in str(verdict)
    assert is_saved_derivation(text)
    assert not is_saved_derivation("rule name { }")


def test_version_1_replays_without_the_engine_or_the_language():
    script = f"""
import sys
from qudit_dsl.check import replay
from qudit_dsl.files import read_source
print(replay(read_source({str(VERSION_1)!r})).outcome)
print([name for name in ("qudit_dsl.rewrite", "qudit_dsl.language", "lark") if name in sys.modules])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["proved", "[]"]


def test_a_cut_file_is_an_error():
    text = VERSION_1.read_text()
    for end in range(1, len(text) - 1, 97):
        assert is_saved_derivation(text[:end])
        with pytest.raises(QuditError, match="cut short"):
            replay(Source("proof.json", text[:end]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"cirq_type": "Circuit"}', "not a saved derivation"),
        ('{"a":' + "[" * 100_000, "not JSON"),
        ('{"format": "qudit-dsl derivation", "version": 4}', "format version 4"),
    ],
    ids=["other", "deep", "newer"],
)
def test_other_json_is_an_error(text, words):
    with pytest.raises(QuditError, match=words):
        replay(Source("proof.json", text))


def test_an_altered_file_is_refuted_with_or_without_a_new_digest():
    document = json.loads(VERSION_1.read_text())
    assert replay(Source("proof.json", json.dumps(document, indent=2)))
    for stated in ("0" * 64, "f" * 64):
        assert "was altered" in str(replay(Source("proof.json", json.dumps({**document, "sha256": stated}))))
    next(step for step in document["content"]["steps"] if step["rule"] == "two_controls")["body"].pop()
    assert "was altered" in str(replay(Source("proof.json", json.dumps(document))))
    assert "rule `two_controls` is wrong" in str(replay(resealed(document)))
    document = json.loads(VERSION_1.read_text())
    document["content"]["output_sha256"] = "0" * 64
    assert "do not add up to the output" in str(replay(resealed(document)))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"pi/4"', '"pi/5"', "the text of an angle"),
        ('"pi/4"', '"9**9**9"', "the text of an angle"),
        ('"exp(I*pi/7)"', '"exit(1)"', "the text of a matrix"),
        ("[1,0,2]", "[1,1,2]", "not a permutation"),
        ('["x",4,', '["x",4000000000,', "a register"),
        ('["x",4,', '["x\\nH x",4,', "a register"),
        ('["a",null,', '["x",null,', "a repeated register"),
        ('"dim":3', '"dim":257', "`dim`"),
        ('["named","T"', '["named","Y"', "an action"),
        ("[11,[1],[[0,[2]]]]", "[11,[1],[[0]]]", "a control"),
        ("[11,[1],[[0,[2]]]]", "[11,[1],[[1,[2]]]]", "a gate's wires"),
        ("[11,[1],[[0,[2]]]]", "[11,[1],[[0,[3]]]]", "a macro's gate"),
        ('["open",[[0,[0]]]', '["open",[[0,[3]]]', "a control's levels"),
        ('["open",[[0,[0]]]', '["open",[[0,[0,0,1]]]', "a control's levels"),
        ('"exp(I*pi/7)","0","1","0","0","0","0","I"]', '"exp(I*pi/7)"]', "the text of a matrix"),
        ('"body":null', '"body":[[0,[0]]]', "a use's step"),
    ],
)
def test_malformed_fields_are_named(old, new, words):
    text = VERSION_1.read_text()
    assert old in text
    with pytest.raises(QuditError, match=words):
        replay(resealed(json.loads(text.replace(old, new))))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[256],null]", "[257],null]", "a list of dimensions"),
        ("[256],null]", "[],null]", "a list of dimensions"),
        ("[2],null]", "[2],[]]", "a promise"),
        ('"qudit",[2],null]', '"clean",[2],[[1]]]', "a promise"),
        ('"action_dims":[[2]]', '"action_dims":[]', "`action_dims`"),
        ('"promises":[]', '"promises":[[0]]', "a promise"),
    ],
)
def test_malformed_fields_of_version_2_are_named(old, new, words):
    wires, gate = c.declared(2, 256), c.swap(2, 0)
    text = "".join(dump_derivation(d.derivation_on(wires, [d.step_on(wires, gate)]), d.flat_of([gate])))
    assert replay(Source("proof.json", text))
    assert old in text
    with pytest.raises(QuditError, match=words):
        replay(resealed(json.loads(text.replace(old, new))))


def random_number(rng, depth=3):
    if not depth or rng.random() < 0.15:
        return rng.choice(["1", "2", "3", "7", "pi", "E", "I", "0.5", "2j", "10**17", "1e17", "0x1", "1J"])
    first, second = random_number(rng, depth - 1), random_number(rng, depth - 1)
    name, symbol = rng.choice(["sqrt", "acos", "log", "atanh", "Abs", "", ""]), rng.choice(["+", "-", "*", "/", "**"])
    return rng.choice([f"{name}({first})", f"-{first}", f"{first} {symbol} {second}", f"({first}){symbol}{second}"])


@pytest.mark.filterwarnings("ignore")
def test_a_text_means_just_what_the_language_reads():
    rng, read = random.Random(0), 0
    for text in ["10**17 + 1 - 10**17", "I*acos(2)", "-2**2", "2**-1**2", *(random_number(rng, 2) for _ in range(250))]:
        try:
            [gate] = program_of(qdt.parse(f"dim 2; qudit t; phase(1, 1 + {text}) t")).gates or [None]
            value = float(gate.action.angle) if gate else 0
        except QuditError:
            value = None
        angle = written_angle(f"1 + {text}", f"-(1 + {text})")
        assert (angle and angle.value) == value, text
        read += value is not None
    assert 50 < read < 200


def swapped_for(first, second):
    """A derivation that puts one action for another, with the digest of the output that it then has."""
    gates = [Gate(action, (0,)) for action in (first, second)]
    derivation = d.derivation_of([d.rewritten("same", gates[0], gates[1:])], 1)
    return Source("proof.json", "".join(dump_derivation(derivation, d.flat_of(gates[1:]))))


@pytest.mark.parametrize(
    "texts", [("1 + (10**17 + 1 - 10**17)", "-2"), ("1", "-1 - (10**17 + 1 - 10**17)"), ("1", "-1 - 1/10**11")]
)
def test_a_text_that_is_right_only_in_doubles_is_refused(texts):
    honest = Phase(3, 1, WrittenAngle("1", "-1", 1.0))
    assert replay(swapped_for(honest, Phase(3, 1, WrittenAngle("2/2", "-1", 1.0))))
    with pytest.raises(QuditError, match="the text of an angle"):
        replay(swapped_for(honest, Phase(3, 1, WrittenAngle(*texts, 1.0))))


def test_the_proof_is_of_the_text_and_not_of_the_number_beside_it():
    near, fine = "1 + 1/10**11", Budget(tolerance=1e-12)
    assert not replay(swapped_for(Phase(3, 1, 1.0), Phase(3, 1, WrittenAngle(near, f"-({near})", 1.0))), fine)
    entries = np.diag([1j, 1, 1]).tobytes()

    def matrix(text):
        return Matrix((3,), entries, ((text, 0, 0), (0, 1, 0), (0, 0, 1)), False)

    assert replay(swapped_for(matrix("I"), matrix("sqrt(1/(-1))")), fine)
    assert not replay(swapped_for(matrix("I"), matrix("I*exp(I/10**11)")), fine)
    with pytest.raises(QuditError, match="the text of a matrix"):
        replay(swapped_for(matrix("I"), matrix("1j")))


def places_in(value):
    for key in range(len(value)) if isinstance(value, list) else value:
        yield value, key
        if isinstance(value[key], list | dict):
            yield from places_in(value[key])


def test_no_forged_field_gives_a_traceback_or_changes_what_is_proved():
    rng, original = random.Random(0), json.loads(VERSION_1.read_text())
    honest = replay(resealed(original)).notes[-1]
    values = [None, True, -1, 0, 1, 2, 3, 10**30, 0.5, float("nan"), "close", "garbage", [], [[]], [0, 0], {}]
    refused = 0
    for _ in range(400):
        document = copy.deepcopy(original)
        holder, key = rng.choice(list(places_in(document["content"])))
        holder[key] = rng.choice(values)
        try:
            verdict = replay(resealed(document), Budget(seconds=5))
        except QuditError:
            verdict = None
        refused += not verdict
        assert not verdict or verdict.notes[-1] == honest
    assert refused > 300
