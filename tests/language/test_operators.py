"""An operator has its documented meaning or is refused. On numbers, that meaning is Python's."""

import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qudit_dsl as qdt
from qudit_dsl.language.programs import read_value
from tests.language.test_meaning import assert_means

pytestmark = pytest.mark.filterwarnings("ignore::qudit_dsl.errors.SlipWarning")

KINDS = {
    "number": "1",
    "list": "[1, 2]",
    "empty list": "[]",
    "string": '"a"',
    "formula": "(v -> v)",
    "wire": "a",
    "register": "x",
    "list of wires": "[x[0], x[1]]",
    "empty register": "x[:0]",
    "test": "(a == 1)",
    "signed wire": "(+a)",
}
OF_WIRES = {"wire", "register", "list of wires", "empty register", "test", "signed wire"}
ARITHMETIC = ["+", "-", "*", "/", "//", "%", "**", "|", "^", "&", "<<", ">>"]
COMPARISONS = ["==", "!=", "<", "<=", ">", ">="]
OPERATORS = [*ARITHMETIC, *COMPARISONS, "in", "not in", "and", "or"]
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def documented(left, symbol, right):
    """The table of docs/language.md, as Python on the levels a and x. None for a refusal."""
    each = {"register": "x", "list of wires": "x", "empty register": "[]", "empty list": "[]", "wire": "[a]"}
    if symbol in ("and", "or"):
        # As in Python, a true number on the left of `or` leaves the right side unread.
        is_unread = (left, symbol) == ("number", "or")
        is_bare = (left, symbol, right) == ("test", "or", "number")
        if is_unread or ({left, right} <= {"number", "test"} and not is_bare):
            return "1" if is_unread else f"{KINDS[left]} {symbol} {KINDS[right]}"
        return None
    if symbol in COMPARISONS and left not in OF_WIRES and right in each and (left == "number" or right in OF_WIRES):
        left, symbol, right = right, MIRRORED.get(symbol, symbol), left
    if left in each and right == "number" and (symbol == "==" or (left == "wire" and symbol in COMPARISONS)):
        return f"all(level {symbol} 1 for level in {each[left]})"
    if left in OF_WIRES & each.keys() and right in ("list", "empty list"):
        if symbol == "in" or (left, symbol) == ("wire", "not in"):
            return f"all(level {symbol} {KINDS[right]} for level in {each[left]})"
        is_as_long = len(eval(each[left], {"a": 0, "x": [0, 0]})) == len(eval(KINDS[right]))
        return f"{each[left]} == {KINDS[right]}" if symbol == "==" and is_as_long else None
    return "True" if (left, symbol, right) == ("empty list", "in", "list") else None


@pytest.mark.parametrize("symbol", OPERATORS)
def test_wires_never_fall_through_to_python(symbol):
    for left, right in itertools.product(KINDS, repeat=2):
        meaning = documented(left, symbol, right)
        if meaning is None and OF_WIRES.isdisjoint((left, right)):
            continue
        text = f"dim 3; qudit a, x[2], t; X(+1) t if {KINDS[left]} {symbol} {KINDS[right]}"
        if meaning is None:
            with pytest.raises(qdt.QuditError):
                pytest.fail(f"{text} is read as {qdt.parse(text)}")
        else:
            assert_means(text, lambda a, b, c, t, test=meaning: (a, b, c, t + bool(eval(test, {"a": a, "x": [b, c]}))))


@pytest.mark.parametrize("symbol", OPERATORS)
def test_other_values_give_pythons_result_or_are_refused(symbol):
    for left, right in itertools.product(["0", "3", "1.5", "[1, 2]", "[2]", "[[2]]", '"a"', '"b"'], repeat=2):
        try:
            ours = read_value(f"{left} {symbol} {right}", "test")
        except qdt.QuditError:
            continue
        theirs = eval(f"{left} {symbol} {right}")
        assert (
            str(ours).replace(",)", ")").translate({40: 91, 41: 93}) == str(theirs)
            or ours == theirs
            or (math.isclose(ours, theirs))
        ), (left, right)


def joined(parts):
    binary = st.tuples(parts, st.sampled_from([*"+-*%|^&", "//", *COMPARISONS, "and", "or"]), parts).map(" ".join)
    return st.one_of(
        binary,
        binary.map("({})".format),
        parts.map("-{}".format),
        parts.map("(not {})".format),
        st.tuples(parts, st.sampled_from(["**", "<<", ">>"]), st.sampled_from("0123")).map(
            lambda three: "(({}) {} {})".format(*three)
        ),
        st.tuples(parts, parts, parts).map(lambda three: "({} if {} else {})".format(*three)),
        st.tuples(parts, parts, parts).map(lambda three: "(({}) in [{}, {}])".format(*three)),
    )


def outcome(evaluate, error):
    try:
        return evaluate()
    except error:
        return "refused"


@settings(max_examples=300)
@given(st.recursive(st.integers(0, 9).map(str), joined, max_leaves=10))
def test_whole_numbers_agree_with_python(text):
    assert outcome(lambda: read_value(text, "test"), qdt.QuditError) == outcome(lambda: eval(text), ZeroDivisionError)


@settings(max_examples=60)
@given(st.lists(st.integers(-6, 6).filter(bool), min_size=4, max_size=4), st.sampled_from(COMPARISONS))
def test_fractions_compare_exactly(numbers, symbol):
    a, b, c, e = numbers
    expected = eval(f"first {symbol} second", {"first": Fraction(a, b) + 1, "second": Fraction(c, e)})
    assert read_value(f"{a}/{b} + 1 {symbol} {c}/{e}", "test") is expected


def test_an_empty_list_of_wires_passes_every_test():
    text = "dim 3; qudit x[3]; for i in range(3) { X(+1) x[i] if [x[j] for j in range(i+1, 3)] == 2 }"
    assert qdt.run(qdt.parse(text), "000") == {(0, 0, 1): 1}


@pytest.mark.parametrize("test", ["0 not in x", "1 in x", "1 in [x[0], x[1]]"])
def test_a_level_is_not_looked_for_among_wires(test):
    with pytest.raises(qdt.QuditError, match="Put the wires first"):
        qdt.parse(f"dim 3; qudit x[2], t; X(+1) t if {test}")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3/2 == 1.5", True),
        ("1 + exp(2*pi*I/3) + exp(2*pi*I/3)**2 == 0", True),
        ("sqrt(2) * sqrt(3) != sqrt(6)", False),
        ("1 + 1/10**30 == 1", False),
        ("3 or 2", 3),
        ("3 and 2", 2),
        ("0 or 2", 2),
    ],
)
def test_numbers(text, value):
    assert read_value(text, "test") == value


@pytest.mark.parametrize(
    "angle", ["tan(pi/2 - 1)", "1/tan(1)", "sin(1)**2", "sqrt(2 + 2*cos(1))", "cos(I)", "acos(1/3)", "sqrt(2)*E"]
)
def test_an_angle_that_is_written_reads_back(angle):
    circuit = qdt.parse(f"dim 3; qudit t; phase(1, {angle}) t")
    assert qdt.run(qdt.parse(str(circuit)), "1") == pytest.approx(qdt.run(circuit, "1"))


def table_headed(header, columns):
    """Of b += a, whose columns 0 to 3 are a, b and their outputs."""
    rows = [(a, b, a, (a + b) % 3) for a in range(3) for b in range(3)]
    return "\n".join([header, *(",".join(str(row[int(column)]) for column in columns) for row in rows)])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("a,b,A,B", "0123"),
        ("B,A,b,a", "3210"),
        ("b,a,B,A", "1032"),
        ("b,a,b,a", "1032"),
        ("a',b',a,b", "2301"),
        ("a,a',b,b'", "0213"),
        ("new b,new a,old a,old b", "3201"),
        ("A,B,A',B'", "0123"),
        ("p,q,r,s", "0123"),
    ],
)
def test_a_header_that_names_the_wires_decides_their_columns(header, columns, write):
    write("t.csv", table_headed(header, columns))
    assert_means('dim 3; qudit a, b; perm("t.csv") [a, b]', lambda a, b: (a, a + b))


@pytest.mark.parametrize("header", ["b,q,r,s", "a,b,b,a", "A,B,a,b"])
def test_a_doubtful_header_is_refused(header, write):
    write("t.csv", table_headed(header, "0123"))
    with pytest.raises(qdt.QuditError, match="leaves in doubt"):
        qdt.parse('dim 3; qudit a, b; perm("t.csv") [a, b]')


def test_balanced_digits_are_named(write):
    write("t.csv", "-1,0\n0,1\n1,-1\n")
    with pytest.raises(qdt.QuditError, match="balanced"):
        qdt.parse('dim 3; qudit a; perm("t.csv") a')
