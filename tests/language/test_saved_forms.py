"""Files as people, editors and spreadsheets save them."""

import pytest

import qudit_dsl as qdt

CIRCUIT = '# Café\ndim 3\nqudit x[2], t\ngate f a {\n  X(-1) a\n}\nf t if x[-1] == 1\nperm("t.csv") x\n'
RULE = '# Café\nrule r {\n  "A note."\n  qudit t\n  X(-1) t\n  =>\n  X(+1) t; X(-2) t\n}\n'
IMAGES = [4, 7, 0, 2, 8, 5, 1, 3, 6]
ROWS = [(*divmod(state, 3), *divmod(image, 3)) for state, image in enumerate(IMAGES)]


def table(form="{},{},{},{}", header="a,b,A,B\n", rows=ROWS):
    return header + "".join(form.format(*row) + "\n" for row in rows)


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "mac roman": lambda text: text.encode("mac_roman"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "minus signs": lambda text: text.replace("-", "\u2212"),
    "dashes": lambda text: text.replace("-", "\u2013"),
    "curly quotes": lambda text: text.replace('"', "“", 1).replace('"', "”"),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_kind_of_file_reads_the_same(write, form):
    write("t.csv", SAVED[form]("Café table\n" + table("{}, {}, {}, {}")))
    expected = qdt.parse(f"dim 3\nqudit x[2], t\nX(+2) t if x[1] == 1\nperm({IMAGES}) x")
    assert qdt.load(write("c.qdt", SAVED[form](CIRCUIT))) == expected
    assert qdt.check_rules(write("r.qdr", SAVED[form](RULE)), dims=[5])


def load_table(write, text):
    write("t.csv", text)
    return qdt.parse('dim 3\nqudit x[2]\nperm("t.csv") x')


@pytest.mark.parametrize(
    "text",
    [
        table("{};{};{};{}", "sep=;\na;b;A;B\n"),
        table("{}\t{}\t{}\t{}", ""),
        table("{} {}  {} {}"),
        table(header="S-box 2, from 1999\n\n,,,\nin 1,in 2,out 1,out 2\n"),
        table("{},{},{},{}\n,,,\n", rows=ROWS[::-1]),
        table("{}.0,{}.0,{}.00,{}.0"),
        table("{},0;{},0;{},0;{},0"),
        table("{:e} {:e} {:e} {:e}", ""),
        table("{}{},{}{}", "in,out\n"),
        table('"{},{}","{} {}"', ""),
        table('="{}{}";\'{}{}', ""),
        table('"{}","{}",,"{}","{}",a note'),
        table("7,{},{},{},{}", ",a,b,A,B\n"),
        table("| {} | {} | {} | {} |", "| a | b | A | B |\n|---|---|---|---|\n"),
    ],
)
def test_truth_tables_in_many_forms(write, text):
    assert load_table(write, text) == qdt.parse(f"dim 3\nqudit x[2]\nperm({IMAGES}) x")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (table(rows=ROWS[:4] + ROWS[5:]), 5, "the row for input 1,1 is missing"),
        (table(rows=[*ROWS, ROWS[2]]), 11, "input 0,2 is repeated: line 4 has it too"),
        ("in,out\n" + "".join(f"{a * 10 + b},{c * 10 + e}\n" for a, b, c, e in ROWS), 2, "leading zeros were lost"),
        (table(rows=[(0, 0, 1, 3), *ROWS[1:]]), 2, "`3` is not a level"),
        (table(rows=[(0, 0, 1, "#N/A"), *ROWS[1:]]), 2, "`#N/A` is not a level"),
        (table(rows=[*ROWS[:8], (2, 2, 1.5, 0)]), 10, "`1.5` is not a level"),
        (table(rows=[*ROWS[:8], (2, 2, "", 0)]), 10, "a cell of this row is empty"),
        (table(rows=[*ROWS[:8], (2, 2, 1, 1)]), 10, r"inputs 0 \(0,0\) and 8 \(2,2\) both go to 4"),
        (table("{},{},{},{},0", "a,b,A,B,C\n"), 2, "5 columns of numbers"),
        (table(header="out1,out2,in1,in2\n"), 1, "an output before an input"),
        (table(header="a_out,b_out,a_in,b_in\n"), 1, "an output before an input"),
        ("", 1, "has 0 rows"),
    ],
)
def test_an_ambiguous_table_is_refused_with_its_row_and_cause(write, text, line, cause):
    with pytest.raises(qdt.QuditError, match=cause) as raised:
        load_table(write, text)
    assert f"t.csv:{line}:1" in str(raised.value)
