import os
import re
import shutil
import subprocess
from pathlib import Path
from textwrap import dedent
from xml.etree import ElementTree

import numpy as np
import pytest

import qudit_dsl as qdt

AWKWARD = r"a&b\input{x}%$#_^~<é中>"
EVERY_KIND = f"""dim 5
qudit x[4], y_1[3], s, t
clean c
gate my_gate(text) u[m], v {{ X(+1) v if u == 0 }}
X(+2) t if s is odd and c is nonzero even and x == 0
X(-s) t if c != 0
inverse perm(v -> (v + 1) % 25) [t, s] if c in [1, 2]
exchange([0,1,2], [2,1,0]) y_1 if x == [1,0,2,3]
H x
phase(1, pi/4) t
my_gate("{AWKWARD}") y_1, s
"""
NOTED_RULE = f'rule my_rule {{\n"{AWKWARD} |0…0⟩ \x1b"\nqudit t\nX(+2) t\n=>\nX(+1) t; X(+1) t\n}}'


def picture(text):
    return dedent(text).strip("\n")


def svg_texts(svg):
    return ["".join(text.itertext()) for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def test_a_register_used_whole_is_one_line():
    assert qdt.parse("dim 3; qudit x[20], t; X(0,1) t if x == 0").draw() == picture("""
        x ─/20──(0)───
                 │
        t ─────[X01]──
    """)


def test_every_kind_of_gate():
    assert qdt.parse(EVERY_KIND.replace(AWKWARD, "a")).draw(100) == picture("""
              x ─/4──(0)───([1,0,2,3])───[H⊗4]────────────────────
                      │         │
            y_1 ─/3───┼─────[012↔210]────────────┌             ┐──
                      │                          │my_gate("a") │
              s ─────(o)───────(⋆)──────[f1 #2]──└             ┘──
                      │         │          │
              t ────[X+2]─────[X-⋆]─────[f1 #1]──[phase(1, π/4)]──
                      │         │          │
        clean c ─────(e)──────(≠0)───────(1,2)────────────────────
    """)


@pytest.mark.parametrize(
    ("gates", "names"),
    [
        ("H x; inverse { H x }", ["x", "t"]),
        ("X(+1) t if x == [0,1,2,0,1,2]", ["x", "t"]),
        ("X(+1) t if x[:4] == 0", ["x[0:4]", "x[4:6]", "t"]),
        ("H x; X(+x[0]) t", ["x[0]", "x[1:6]", "t"]),
        ("for i in range(6) { X(+(i % 2 + 1)) x[i] }", [*(f"x[{i}]" for i in range(6)), "t"]),
        ("exchange([0] * 6, [1,0,0,0,0,0]) x[::-1]", [*(f"x[{i}]" for i in range(6)), "t"]),
    ],
)
def test_wires_share_a_line_only_if_they_are_treated_alike(gates, names):
    lines = qdt.parse(f"dim 3; qudit x[6], t; {gates}").draw(200).splitlines()
    assert [line.split()[0] for line in lines[::2]] == names


@pytest.mark.parametrize("columns", [30, 61, 200])
def test_text_folds_to_the_terminal_and_loses_nothing(columns, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    out = command("draw", "-", stdin="dim 50; qudit c, t; for v in range(40) { X(+1) t if c == v }").out
    assert columns - 8 < max(map(len, out.splitlines())) <= columns
    assert re.findall(r"\((\d+)\)", out) == [str(level) for level in range(40)]


def test_a_long_expansion_is_cut_short_without_making_its_gates():
    flat = qdt.expand(qdt.parse("dim 3; qudit x[300], t; X(0,1) t if x == 0"), check=False)
    assert f"the first 500 of {flat.counts.total:,} gates" in flat.draw(80)
    assert "gates" not in vars(flat._program)


def test_a_wide_circuit_is_cut_short():
    lines = qdt.parse("dim 3; qudit x[10000], t; X(0,1) t if x[::2] == 0").draw(80).splitlines()
    assert lines[-1] == "Cut short: the last line stands for 9,938 other wires."
    assert re.fullmatch(r" +t ─+\[X01\]─+", lines[-5])
    assert re.fullmatch(r"others ─/9938─+\(…\)─+", lines[-3])


@pytest.mark.parametrize("text", ["dim 3", "dim 3; qudit x[0]", "dim 3; qudit t"])
def test_an_empty_circuit_has_a_picture(text):
    circuit = qdt.parse(text)
    words = "t" if circuit.wires else "The circuit has no wires."
    assert circuit.draw().startswith(words)
    assert svg_texts(circuit._repr_svg_()) == [words]


def test_names_stay_text_in_svg(write, command):
    svg = qdt.parse(EVERY_KIND)._repr_svg_()
    assert {"y_1", "clean\xa0c", f'my_gate("{AWKWARD}")', "o", "e", "⋆"} <= set(svg_texts(svg))
    assert ElementTree.fromstring(svg)[0].get("fill") == "#fff"
    assert command("draw", write("r.qdr", NOTED_RULE), "-o", "r.svg").code == 0
    assert f"{AWKWARD} |0…0⟩ ?" in svg_texts(Path("r.svg").read_text(encoding="utf-8"))


def has_quantikz():
    return shutil.which("pdflatex") and subprocess.run(["kpsewhich", "quantikz.sty"], capture_output=True).stdout


@pytest.mark.parametrize(("name", "text"), [("c.qdt", EVERY_KIND), ("r.qdr", NOTED_RULE)], ids=["circuit", "rule"])
def test_latex_escapes_names_and_compiles(name, text, write, command):
    assert command("draw", write(name, text), "-o", "p.tex").code == 0
    latex = Path("p.tex").read_text(encoding="ascii")
    assert r"a<38>b<92>input<123>x<125>\%\$\#<95>" in re.sub(r"\\texttt\{\\symbol\{(\d+)\}\}", r"<\1>", latex)
    if not has_quantikz():
        pytest.skip("pdflatex with quantikz is not installed")
    compiled = subprocess.run(["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "p.tex"], capture_output=True)
    assert compiled.returncode == 0, compiled.stdout[-2000:]


def test_figure_5(command):
    assert command("draw", "paper", "--rule", "two_controls_odd").out.strip() == picture("""
        two_controls_odd

        a ───(0)──   ──(0)────(0)───────────(0)──────────
              │         │      │             │
        b ───(0)── = ───┼────[X+1]───(e)───[X-1]───(e)───
              │         │             │             │
        t ──[X01]─   ─[X01]─────────[X01]─────────[X01]──

        Lemma III.3, Fig. 5: two controls and no ancilla.
        Drawn at d = 5, i = 0, j = 1.
    """)


def test_a_ladder_has_its_ancillas_between_the_rungs(command):
    out = command("draw", "paper", "--rule", "garbage_ladder_even", "--dim", 6, "--set", "k=4").out
    names = re.findall(r"^ *(.+?) ─", out, re.MULTILINE)
    assert names == ["x[0]", "x[1]", "garbage a[0]", "x[2]", "garbage a[1]", "x[3]", "t"]
    assert "Drawn at d = 6, k = 4" in out


def test_cz_is_drawn_by_name_and_without_an_order(command):
    assert "CZ" in command("draw", "native", "--rule", "sum_by_cz").out
    picture = qdt.expand(qdt.parse("dim 3; qudit a, b, c; CZ c, a"), to="cz").draw()
    assert picture.count("[CZ]") == 2


def test_a_file_is_drawn_by_its_name_alone(write):
    np.save("s.npy", [0.6, 0, 0.8])
    assert 'prepare("s.npy")' in qdt.parse('dim 3; qudit t; prepare("s.npy") t').draw()


def test_a_set_says_which_rules_have_no_instance(command):
    out = command("draw", "paper", "--dim", 3).out
    assert "two_controls_even\n\nIt has no instance at d = 3." in out
    assert "Drawn at d = 3, i = 0, j = 1." in out


def test_the_repl_draws_a_rule_at_another_d_if_it_must(command):
    out = command("repl", stdin="qudit a, t\nX(+a) t\n:draw\n:draw two_controls_even\n:draw two_controls_odd\n").out
    assert "[X+⋆]" in out
    assert re.findall(r"Drawn at d = (\d)", out) == ["4", "3"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["draw", "paper", "--rule", "two_control_odd"], "two_controls_odd"),
        (["draw", "paper", "--rule", "two_controls_odd", "--dim", 4], "no instance at d = 4"),
        (["draw", "paper", "--rule", "half_split_even", "--set", "n=3"], "The sizes are: k."),
        (["draw", "paper", "--set", "k=-1"], "whole number"),
        (["draw", "c.qdt", "--rule", "any"], "no rule in c.qdt"),
        (["draw", "c.qdt", "-o", "c.png"], "Use .svg, .tex, .txt."),
        (["draw", "c.qdt", "-o", "./c.qdt"], "the same file"),
        (["convert", "c.qdt", "./c.qdt"], "the same file"),
        (["convert", "c.qdt", "c.qsam"], "`.qsam` is no format"),
        (["expand", "c.qdt", "-o", "c.pdf"], "`.pdf` is no format"),
    ],
)
def test_a_bad_request_writes_nothing(arguments, message, write, command):
    write("c.qdt", "dim 3; qudit t; X(+1) t")
    result = command(*arguments)
    assert result.code == 2
    assert message in result.err
    assert os.listdir() == ["c.qdt"]
    assert Path("c.qdt").read_text() == "dim 3; qudit t; X(+1) t"


def test_each_band_of_a_long_ladder_shows_only_its_own_wires():
    circuit = qdt.parse("dim 3; qudit x[30]; for i in range(29) { X(0,1) x[i+1] if x[i] == 0 }")
    bands = [re.findall(r"x\[(\d+)\]", band) for band in circuit.draw(width=80).split("┄\n")]
    assert bands == [[str(wire) for wire in range(start, min(start + 11, 30))] for start in (0, 10, 20)]
    assert circuit.draw(width=80).count("[X01]") == circuit._repr_svg_().count(">01<") == 29
