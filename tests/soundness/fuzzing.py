"""Generated and mutated input for every reader, and what counts as a fault in the answer."""

import io
import json
import re
import signal
import sys
import traceback
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from random import Random
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.check.saved.replaying import canonical, digest
from qudit_dsl.cli import main
from qudit_dsl.files import SHIPPED
from qudit_dsl.formats.cirq.export import cirq_json
from qudit_dsl.language.functions.catalogue import FUNCTIONS
from tests.soundness.programs import random_program

VALUES = (
    *("0", "1", "2", "3", "-1", "d", "255", "10**6", "2**63", "10**30", "-10**30", "2**13000", "(1 < 2)", "0.5"),
    *("1e308", "1e-320", "2j", "pi", "I", "E", "(1/3)", "sqrt(2)", "(1 + I/10**20)", "exp(I*pi/7)", '""', '"f.csv"'),
    *("[]", "[0]"),
    *("[1,2,0]", "[1,0]", "[0,1,2,3,4,5,6,8,7]", "[[0,1],[2]]", "[[],[]]", "[[0,1,0],[1,0,0],[0,0,I]]", "range(3)"),
    *("range(0)", "range(10**30)", "range(9, 0, -2)", "x", "t", "x[:0]", "[x, t]", "(+t)", "(t == 0)", "(x is odd)"),
    *("(x[:0] == 0)", "(v -> v)", "(v -> [v])"),
)  # fmt: skip
OPERATORS = (*"+-*/%|^&<>", "**", "//", "<<", ">>", "==", "!=", "in", "not in", "and", "or")
USES = (
    *("let n = {}", "X(+({})) t", "X({}, 1) t", "perm({}) t", "perm({}) x", "perm(v -> {}) t", "phase(1, {}) t"),
    *("unitary({}) t", "unitary([[{},0,0],[0,1,0],[0,0,1]]) t", "exchange({}, [0,1]) x", "H t if ({})", "H x[{}]"),
    *("H t if x == ({})", "H t if x in ({})", "for a, b in {} {{ H t }}", "for a in {} {{ X(+a) t }}", "clean c[{}]"),
    *("gate m(a) u {{ H u if a == a }}; m({}) t", "H [{}]", "if ({}) {{ X(+1) x[0] }} else {{ X(-1) x[0] }}"),
    *("prepare({}) t", "prepare([{}, 0, 0]) t", "rotate(0, {}, 1, 2) t", "rotate(0, 1, {}, 0) t", "swap t, [{}]"),
    *("qudit u[2]: ({}); H u", "qudit u in ({}); H t if u == 1", "lookup({}) x, t", "lookup(v -> {}) x, t"),
    *("perm(partial({})) x", "X(+x[0] * ({})) t", "X(+x[0] ** ({}) + x[1]) t", "CZ t, [{}]"),
)  # fmt: skip
WORDS = (
    *"(){}[],;:=#\"'\n\t\0\\_é“−", "=>", "->", "if", "else", "for", "in", "is", "not", "inverse", "within", "apply",
    "gate", "rule", "let", "dim", "qudit", "clean", "borrowed", "burnable", "garbage", "include", "where", "beats",
    "level", "levels", "controls", "unitary", "permutation", "number", "X", "H", "perm", "0", "1", "2", "-1", "d", "k",
)  # fmt: skip
QASM_WORDS = ("qreg", "ctl", "measure", "cumulti", "/*", "//", "^", "/", "1e999", "OPENQASM", "9" * 9, "9" * 5000)
REPL_LINES = (
    *(":help", ":show", ":undo", ":reset", ":count", ":expand", ":check", ":draw", ":explain", ":run 000", ":run"),
    *(":rules paper", ":rules f.qdr", ":step", ":load f.qdt", ":save g.qdt", ":equiv f.qdt", "dim 4", "let k = 1"),
    ":lift 4",
    *("qudit u", "X(+1) u", "gate m w { H w }", "m u", "let k = 2; let k = 3", "{", "}", ":", "let _ = 1"),
)  # fmt: skip
HEAD = "dim 3\nqudit x[2], t\n"
BUDGET = ("--seconds", "3")


class Case(NamedTuple):
    arguments: tuple
    files: dict
    stdin: str = ""
    placed: bool = True
    """Whether an error must point into a file. An argument or a binary file has no line."""


def expression(random, depth=2):
    def inner():
        return expression(random, random.randrange(depth))

    if not depth:
        return random.choice(VALUES)
    name, count = random.choice(list(FUNCTIONS)), random.choice([1, 1, 1, 1, 2, 2, 3, 0])
    return random.choice(
        [lambda: f"{name}({', '.join(inner() for _ in range(count))})"] * 5
        + [lambda: f"({inner()} {random.choice(OPERATORS)} {inner()})"] * 4
        + [
            lambda: f"({inner()})[{inner()}]",
            lambda: f"({inner()})[{inner()}::{inner()}]",
            lambda: f"[{inner()}, {inner()}]",
            lambda: f"[{inner()} for v in {inner()}]",
            lambda: f"({random.choice(['-', 'not '])}{inner()})",
            lambda: f"({inner()} is odd)",
        ]
    )()


def mutated(random, text, words=WORDS):
    tokens = re.findall(r"\w+|\s+|.", text) or [""]
    for _ in range(random.choice([1, 1, 1, 2, 4])):
        place = random.randrange(len(tokens))
        alike = [token for token in tokens if token[:1].isalnum() == tokens[place][:1].isalnum()]
        choices = ["", random.choice(words), f" {random.choice(words)} {tokens[place]}", *random.choices(alike, k=4)]
        tokens[place] = random.choice(choices)
    return "".join(tokens)


def mutated_bytes(random, data, within=None):
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        place = random.randrange(min(len(data), within or len(data)))
        data[place : place + random.choice([0, 1, 1, 1, 3])] = random.choice([random.randbytes(1), b"9", b"-", b"\xff"])
    return bytes(data[: random.choice([None, None, None, random.randrange(len(data))])])


def mutate_json(random, document, key):
    holder = document
    while isinstance(holder[key], dict | list) and holder[key] and (holder is document or random.random() < 0.9):
        holder = holder[key]
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    odd = [0, 1, 2, 3, -1, 999_999, 10**30, 0.5, float("nan"), None, True]
    odd += ["", "clean", "unfold", "\ud800", [], [[]], {}]
    holder[key] = random.choice(odd + [0, 1, 2, 3] * 3 * isinstance(holder[key], int))


def _on_circuit(random, content):
    commands = [("expand", "f.qdt", *BUDGET), ("equiv", "f.qdt", "f.qdt", *BUDGET), ("check", "f.qdt", *BUDGET)]
    return Case(random.choice([*commands, ("explain", "f.qdt"), ("draw", "f.qdt")]), {"f.qdt": content})


def expressions(random):
    return _on_circuit(random, HEAD + random.choice(USES).format(expression(random, random.randrange(3))))


def circuits(random):
    text = random_program(random, largest=3).text
    if random.random() < 0.15:
        return _on_circuit(random, mutated_bytes(random, text.encode(random.choice(["utf-8", "utf-16", "utf-32"]))))
    return _on_circuit(random, mutated(random, text + "X(0,1) t\n" * random.choice([0, 0, 0, 210])))


@cache
def _rule_texts():
    texts = []
    for path in sorted((SHIPPED / "rules").rglob("*.qdr")):
        head, *rules = re.split(r"(?m)^(?=rule )", re.sub(r'(?m)#.*|^\s*".*', "", path.read_text()))
        texts += [head + rule for rule in rules]
    return texts


def rules(random):
    text = mutated(random, random.choice(_rule_texts()), WORDS + VALUES[:5])
    files = {"f.qdr": text, "ladders.qdt": (SHIPPED / "rules/best/ladders.qdt").read_text()}
    if random.random() < 0.6:
        return Case(
            ("check", "f.qdr", "--dim", random.choice("34"), "--max-size", "3", "--values", "8", *BUDGET), files
        )
    files["f.qdt"] = random_program(random, largest=3).text
    return Case(("expand", "f.qdt", "--rules", "f.qdr", "--rules", "paper", *BUDGET), files)


def tables(random):
    gap, join = random.choice(",;\t |"), random.choice([None, None, "", " "])
    pairs = [(divmod(state, 3), divmod(image, 3)) for state, image in enumerate(random.sample(range(9), 9))]
    rows = [gap.join((gap if join is None else join).join(map(str, side)) for side in pair) for pair in pairs]
    text = "\n".join([gap.join(["in", "b", "out", "e"])] * random.randrange(2) + rows)
    cells = (*',;\t |"\n\0#=²½', "1e999", "nan", "9" * 5000, "1.0", "-1", "in", "out", "-", "*", "x[1]'")
    content = mutated(random, text, cells) if random.random() < 0.8 else mutated_bytes(random, text.encode())
    gate = random.choice(['perm("f.csv") x', 'perm(partial("f.csv")) x', 'lookup(partial("f.csv")) x, [t, u]'])
    return Case(("run", "f.qdt", "0000"), {"f.qdt": f"{HEAD}qudit u\n{gate}", "f.csv": content})


def matrices(random):
    stream = io.BytesIO()
    dtype = random.choice(["?", "u1", ">i8", "f2", "f8", "c16", "G", "O", "U3", "m8[s]", "f8,f8"])
    np.save(stream, np.eye(*random.choice([(3, 3), (3, 3), (3, 3), (0, 0), (3, 2)]))[::-1].astype(dtype))
    content = mutated_bytes(random, stream.getvalue(), random.choice([70, None]))
    return Case(("expand", "f.qdt"), {"f.qdt": HEAD + 'unitary("u.npy") t', "u.npy": content})


def vectors(random):
    stream = io.BytesIO()
    dtype = random.choice(["?", "u1", ">i8", "f2", "f8", "c8", "G", "O", "U3", "m8[s]", "f8,f8"])
    np.save(stream, np.eye(*random.choice([(1, 9), (9, 1), (3, 3), (0, 0)])).astype(dtype).squeeze())
    content = mutated_bytes(random, stream.getvalue(), random.choice([70, None]))
    return Case(("expand", "f.qdt"), {"f.qdt": HEAD + 'prepare("s.npy") x', "s.npy": content})


def long_files(random):
    """Past 200 lines of gates, lines are read by their parts."""
    line = mutated(random, "inverse X(0,1) t if x[0] == 1 and x[1] is odd", (*WORDS, " and ", " or ", " if "))
    return Case(("convert", "f.qdt", "-"), {"f.qdt": HEAD + "H t\n" * 200 + line})


def settings(random):
    setting = f"k={expression(random, random.randrange(2))}"
    setting = mutated(random, setting).replace("\0", "") if random.random() < 0.5 else setting
    files = {"f.qdt": HEAD + "let k = 2\n" + random.choice(USES).format("k")}
    return Case(("count", "f.qdt", f"--set={setting}"), files, placed=False)


def states(random):
    state = mutated(random, random.choice(["0,1,2", "|012>", "[0 1 2]"]), (*"0129,.|>⟩ -²٣", "9" * 5000))
    return Case(("run", "f.qdt", "--", state), {"f.qdt": HEAD + "H t if x == 0"}, placed=False)


def scripts(random):
    text = random_program(random, largest=3).text
    lines = text.splitlines()[: random.choice([0, None])] + random.choices(REPL_LINES, k=6)
    lines = [mutated(random, line) if random.random() < 0.1 else line for line in lines]
    files = {"f.qdt": text, "f.qdr": random.choice(_rule_texts())}
    return Case(("repl",), files, "\n".join(lines), placed=False)


@cache
def _saved_proofs():
    bodies = [
        "clean c\nX(0,1) t if x == 0; X(+1) t; X(+1) t",
        "clean c\nphase(1, pi/4) t if x == 1; unitary([[0,1,0],[I,0,0],[0,0,1]]) t; exchange([0,1],[2,2]) x",
        "garbage g\nX(0,1) t if [x, g] == 0",
    ]
    flats = [qdt.expand(qdt.parse(HEAD + body), rules="paper", tidy=True) for body in bodies]
    return ["".join(flat._proof_text()) for flat in flats]


def derivations(random):
    """Most carry a matching digest, or the reader would look no further."""
    text = random.choice(_saved_proofs())
    if random.random() < 0.1:
        return Case(("check", "p", *BUDGET), {"p": mutated(random, text)}, placed=False)
    document = json.loads(text)
    mutate_json(random, document, "content")
    document["sha256"] = digest([canonical(document["content"])])
    return Case(("check", "p", *BUDGET), {"p": json.dumps(document)}, placed=False)


@cache
def _cirq_texts():
    import cirq

    a, b = cirq.LineQid.range(2, dimension=3)
    clock = cirq.ZPowGate(dimension=3, exponent=0.5)
    repeated = cirq.CircuitOperation(cirq.FrozenCircuit(clock.on(a)), repetitions=2)
    theirs = cirq.Circuit(cirq.XPowGate(dimension=3).on(a).controlled_by(b, control_values=[2]), repeated)
    theirs.append([cirq.X(cirq.GridQubit(0, 1)).controlled_by(a), cirq.measure(b, key="m")])
    ours = program_of(qdt.parse(HEAD + "clean c: 2; qudit u in [1,2]; H t if x == [1, 2]; X(+t) c"))
    return cirq.to_json(theirs), "".join(cirq_json(ours))


def cirq_files(random):
    text = random.choice(_cirq_texts())
    if random.random() < 0.2:
        text = mutated(random, text)
    else:
        document = json.loads(text)
        mutate_json(random, document, "moments")
        text = json.dumps(document)
    return Case(("convert", "f.json", "-"), {"f.json": text}, placed=False)


def ditqasm_files(random):
    lines = [
        *("cuone (a.npy) q[1];", "cutwo (b.npy) q[1], q[0];", "rxy (0, 2, -pi/2, 0.5) q[0] ctl r[0] q[1] [1, 2];"),
        *("cx (0, 1, 2, 3e-1) q[0], r[0];", "pm ([1, 0]) r[0];", "ms (1) r[0], q[1]; // a", "/* b */ s q[0];"),
        *("virtrz (1, 2*pi) q[1];", "ls (0.5) q[0], q[1];", "barrier q;", "rh (0, 1) r[0];", "csum q[0], r[0];"),
    ]
    notes = "// qudit_dsl: clean c\n// qudit_dsl: qudit t in [0,1]\n// qudit_dsl: qudit u\n"
    head = f"DITQASM 2.0;\n{notes}qreg q [2][3,3];\nqreg r [1];\n"
    text = head + "\n".join([*random.sample(lines, 5), "measure q[0] -> meas[0];"])
    files = {"f.qasm": mutated(random, text, (*WORDS, *QASM_WORDS))}
    for name, rows in (("a.npy", 3), ("b.npy", 9)):
        stream = io.BytesIO()
        np.save(stream, np.eye(rows)[::-1])
        files[name] = stream.getvalue()
    return Case(("convert", "f.qasm", random.choice(["-", "g.json", "g.qasm"])), files)


def openqasm_files(random):
    text = (
        'OPENQASM 2.0;\ninclude "qelib1.inc";\ngate g(a) s, t, u { cu3(a, -a/2, sin(a)) s, t; ccx s, t, u; }\n'
        "qreg q[2];\nqreg r[1];\ncreg c[2];\nh q;\nbarrier q, r[0];\ng(pi^2) q[1], r[0], q[0]; // a\n"
        "u(0.5, 1e-3, 2) r;\nrzz(-1) q[0], r[0];\nmeasure q -> c;\n"
    )
    files = {"f.qasm": mutated(random, text, (*WORDS, *QASM_WORDS))}
    return Case(("convert", "f.qasm", random.choice(["-", "g.json", "g.qasm"]), "--levels", "3"), files)


def added_wires(random):
    added = mutated(random, random.choice(["clean c[2]: 4", "qudit u in [0,1]; borrowed b[2]: [2, 3]"]))
    arguments = ("convert", "f.qdt", "-", "--levels", random.choice("234"), f"--add={added.replace(chr(0), '')}")
    return Case(arguments, {"f.qdt": HEAD + "H t if x == 0"}, placed=False)


READERS = (
    *(expressions, circuits, rules, tables, matrices, settings, states, scripts),
    *(derivations, cirq_files, ditqasm_files, openqasm_files, added_wires, vectors, long_files),
)


def case_of(reader, seed):
    return reader(Random(f"{reader.__name__} {seed}"))


class Hang(BaseException):
    pass


def _ring(*_):
    raise Hang


def answer(case, folder, seconds=0):
    """The exit code, and what is wrong with the answer, if anything. With `seconds`, a longer run is a fault."""
    for name, content in case.files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    errors = io.StringIO()
    with (
        chdir(folder),
        patch.object(sys, "argv", ["qdt", *case.arguments]),
        patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(case.stdin.encode()))),
        redirect_stdout(io.StringIO()),
        redirect_stderr(errors),
    ):
        try:
            if seconds:
                signal.signal(signal.SIGALRM, _ring)
                signal.alarm(seconds)
            main()
        except SystemExit as stopped:
            code = stopped.code or 0
        except (Exception, Hang) as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "qudit_dsl" in frame.filename]
            return None, f"{type(error).__name__} in {' > '.join(frame.name for frame in frames[-3:])}"
        finally:
            if seconds:
                signal.alarm(0)
    return code, _fault_of_message(case, code, errors.getvalue())


def _fault_of_message(case, code, text):
    headline = text.partition("\n")[0][:100]
    if code not in (0, 1, 2, 3) or "Warning" in text or "more memory than" in text:
        return f"exit {code}: {headline}"
    if code == 2 and not re.search(r"(?m)^ += \S", text):
        return f"no mend: {headline}"
    if code == 2 and case.placed and "--> " not in text:
        return f"no place: {headline}"
    return None
