"""Forms that look like something that they do not mean."""

import shutil
from itertools import product
from pathlib import Path

import pytest

import qudit_dsl as qdt

ROOT = Path(__file__).parents[2]
HEAD = "dim 3\nqudit x[2], c, t\nlet top = 2; let zero = 0; let both = [[0,1],[1,0]]; "
HEAD += "let rows = [[1-i, i] for i in [0,1]]\n"
LONG = "X(0,1) c\n" * 250


def passing(circuit):
    """The levels of x and c on which t is changed."""
    return {state for state in product(range(3), repeat=3) if next(iter(qdt.run(circuit, [*state, 0])))[3]}


@pytest.mark.parametrize(
    ("test", "meaning", "mend"),
    [
        ("x in [[0,1],[1,0]]", lambda a, b, c: a < 2 and b < 2, "one gate for each"),
        ("x in [[zero, top], [top, zero]]", lambda a, b, c: 1 not in (a, b), "one gate for each"),
        ("x in both", lambda a, b, c: a < 2 and b < 2, "one gate for each"),
        ("[x[0], c] in ((0,0),(d-1,d-1))", lambda a, b, c: (a, c) == (0, 2), "one gate for each"),
        ("c == (1 or 2)", lambda a, b, c: c == 1, "c in [1,2]"),
        ("(top and 1) != c", lambda a, b, c: c != 1, "c not in [1,2]"),
        ("x == [0, zero or top]", lambda a, b, c: (a, b) == (0, 2), "c in [1,2]"),
        ("c == 0 | 1", lambda a, b, c: c == 1, "c in [1,2]"),
        ("c in [zero | top]", lambda a, b, c: c == 2, "c in [1,2]"),
        ("c != 0 & 1", lambda a, b, c: c != 0, "c not in [1,2]"),
        ("c == 0 or top", lambda a, b, c: True, "c in [1,2]"),
        ("c != 0 and top", lambda a, b, c: c != 0, "add `!= 0`"),
        ("c != 0 and 1", lambda a, b, c: c != 0, "c not in [1,2]"),
        ("2 or 1 == c", lambda a, b, c: True, "c in [1,2]"),
        ("x[2:4] == 1", lambda a, b, c: True, "from 0 to 2"),
        ("x[top + 1:] is odd", lambda a, b, c: True, "from 0 to 2"),
        ("x[-4:-2] == 1", lambda a, b, c: True, "from 0 to 2"),
        ("x[1:0] == 1", lambda a, b, c: True, "from 0 to 2"),
        ("c == 2^0", lambda a, b, c: c == 2, "write `**`"),
        ("c == top ^2", lambda a, b, c: c == 0, "write `**`"),
        ("c == 01", lambda a, b, c: c == 1, "leading zero"),
    ],
)
def test_a_defined_form_keeps_its_meaning_and_warns_once(test, meaning, mend):
    with pytest.warns(UserWarning) as heard:
        circuit = qdt.parse(f"{HEAD}for i in range(4) {{ X(+1 + 0*i) t if {test} }}")
    [text] = [str(each.message) for each in heard]
    assert "<text>:4:" in text
    assert mend in text
    assert passing(circuit) == {state for state in product(range(3), repeat=3) if meaning(*state)}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("test", "mend"),
    [
        ("x == 01", "`[0,1]`"),
        ("(02) == [c, x[0]]", "`[0,2]`"),
        ("x in [00, 01]", "`[0,1]`"),
        *((test, "c in [1,2]") for test in ("c == 0 or 2", "c == 0 or d-1", "c == 1 or (0)", "c > 5 or -1")),
    ],
)
def test_a_form_with_no_meaning_is_refused(command, test, mend):
    result = command("run", "-", "0000", stdin=f"{HEAD}X(+1) t if {test}")
    assert result.code == 2
    assert "<stdin>:4:" in result.err.partition("error:")[2]
    assert mend in result.err.partition("error:")[2]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "test",
    [
        *("x in [[0,1],[1,2]]", "x in [[0],[2,1]]", "x in rows", "x[2:] == 1", "x[:0] == 1", "x[1:9] == 1"),
        *("c == top & 1", "c == zero << 1 | 1", "c == top ^ 3", "c == (1 if zero or top else 2)", "c == 0 or top > 2"),
        *("top and c == 1", "len(x) == 2 and top", "c == 0 and all([1])", "(zero or 1) == 1", "top in [1 | 2]"),
    ],
)
def test_a_plain_form_is_read_in_silence(test):
    assert qdt.parse(f"{HEAD}X(+1) t if {test}").counts.total <= 1


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("phase(1, pi/(2^3)) t", "write `**`"),
        ("X(+2^2) t", "write `**`"),
        ("X(+1) x[3:5]", "from 0 to 2"),
        ("qudit y[2] in [[0,1],[1,0]]", "wire by wire"),
        ("gate f y[n], t { X(+1) t if y[2:4] == 1 }; f x, t; f x, c", "from 0 to 2"),
    ],
)
@pytest.mark.parametrize("words", ["count -", "check a.qdt", "repl"])
@pytest.mark.parametrize("more", ["X(0,1) c\n", LONG], ids=["short", "long"])
def test_each_command_gives_the_place_and_the_mend_once(command, write, words, line, mend, more):
    text = f"{HEAD}{line}\n{more[:18] if words == 'repl' else more}"
    write("a.qdt", text)
    result = command(*words.split(), stdin=text)
    assert (result.code, result.err.count("warning:")) == (0, 1)
    assert f"{'a.qdt' if 'a.qdt' in words else '<stdin>'}:4:" in result.err
    assert mend in result.err


def test_a_loaded_file_and_a_setting_warn(command, write):
    write("a.qdt", f"{HEAD}X(+2^2) t\n")
    assert command(stdin=":load a.qdt\nX(+1) t\n:expand").err.count("warning:") == 1
    assert "XOR" in command("count", "-", "--set", "top=2^3", stdin=HEAD).err


@pytest.mark.filterwarnings("error")
def test_our_own_macros_and_examples_warn_of_nothing_even_as_a_users_files(tmp_path):
    for path in (ROOT / "examples").glob("*.qdt"):
        qdt.load(path)
    copy = shutil.copytree(ROOT / "rules" / "macros", tmp_path / "copy")
    includes = "".join(f'include "{path.as_posix()}"; ' for path in copy.iterdir())
    calls = (
        "add x, y; less_than x, y, t; increment x; add_constant(2) x; fourier x; search([1] * len(x), 1) x; swap x, y"
    )
    for size in (1, 2, 3):
        assert qdt.parse(f"dim 3; qudit x[{size}], y[{size}], t; {includes}{calls}").counts.total
