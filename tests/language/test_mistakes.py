"""Each mistake gets its place, a caret and a mend, in the user's words."""

import re

import pytest

import qudit_dsl as qdt
from qudit_dsl.language.syntax.mistakes import MISTAKES

HEAD = "dim 3\nqudit x[3], a, b, t\n"

# The text on line 3, the column of the caret, and words of the message or the mend.
CASES = [
    ("dim = 3", 5, "Write `dim 3`"),
    ("d = 3", 3, "Write `dim 3`"),
    ("X(0,1) t if a = 1", 15, "Write `==`"),
    ("k = 20", 3, "Write `let k = …`"),
    ("X(0,1) t if a == 0 && b == 0", 21, "Write `and`"),
    ("X(0,1) t if a == 0 || a == 1", 21, "Write `or`"),
    ("X(0,1) t if a == 0, b == 0", 19, "joined by `and`"),
    ("X(0,1) t if a in {1,2}", 18, "Write `c in [1,2]`"),
    ("X(0,1) t if a is 1", 18, "`c is odd`"),
    ("// a comment", 1, "starts with `#`"),
    ("for i in range(3):", 18, "in braces"),
    ("OPENQASM 2.0;", 10, "this is OPENQASM"),
    ("def f(t):", 6, "defined with `gate`"),
    ("include adders.qdt", 9, "needs quotes"),
    ('perm("t.csv) x', 6, "not closed"),
    ("X(0,1) t if a ≠ 0", 15, "Write `!=`"),
    ("X(0,1) t if a ≤ 1", 15, "Write `<=`"),
    ("perm(v → v) t", 8, "Write `->`"),
    ("phase(1, π) t", 10, "Write `pi`"),
    ("qudit ψ", 7, "only in a comment or a string"),
    ("qudit gate", 7, "a word of the language"),
    ("rule { }", 6, "needs a name"),
    ("let p = shift(3) @ clock(3)", 18, "A * B"),
    ("let p = [i for i in range(3) for j in range(i)]", 30, "takes one `for`"),
    ("m = measure t", 3, "measure a into m"),
    ("gate f { }", 8, "needs a name, wires and a body"),
    ("qudit 3", 7, "declared by name"),
    ("X(0,1) if a == 0", 8, "no wire to act on"),
    ("X(0,1) a b", 10, "separated by commas"),
    ("X(0,1 t", 7, "A `)` or a `,` is needed"),
    ("perm([1,2,0) t\nH t", 12, "A `]` or a `,` is needed"),
    ("X(0,1\nH t", 2, "never closed"),
    ("within { H t", 8, "never closed"),
    ("within { H t }\nH t", 15, "followed by `apply"),
    ("let k =", 8, "A value is needed"),
    ("rule r { qudit c; H c }", 23, "has no `=>`"),
    ("X01 t", 1, "Write `X(0,1) t`"),
    ("x(0,1) t", 1, "Write `X(0,1) t`"),
    ("cx a, b", 1, "Write `X(+a) b`"),
    ("ccx a, b, t", 1, "if a == 1 and b == 1"),
    ("h t", 1, "in capitals"),
    ("qubit q[2]", 1, "declared with `qudit"),
    ("measure t", 1, "no `into`"),
    ("measure t -> m", 11, "not the form of a measurement"),
    ("exchnage([0], [1]) t", 1, "Did you mean `exchange`"),
    ("X t", 1, "Write `X(0,1) t` or `X(+1) t`"),
    ("X(1) t", 1, "`X(+1) t`"),
    ("X(0,1) a, b", 1, "Join wires with brackets"),
    ("qudit d", 7, "`d` is the dimension"),
    ("qudit t", 7, "already declared"),
    ("dim 4", 1, "given twice"),
    ("X(0,3) t", 1, "from 0 to 2"),
    ("X(0,1) tt", 8, "Did you mean `t`"),
    ("X(0,1) x[3]", 8, "Indices run from 0 to 2"),
    ("X(0,1) t[0]", 8, "takes no index"),
    ("X(0,1) x[3/2]", 8, "Use `//`"),
    ("X(0,1) t if x != 0", 13, "ambiguous"),
    ("X(0,1) t if x == [0,1]", 13, "length 2, but the wires number 3"),
    ("X(0,1) t if a == b", 13, "not with another wire"),
    ("X(0,1) t if a == 0 or b == 0", 13, "one gate a case"),
    ("X(0,1) t if a", 1, "Compare it"),
    ("X(0,1) t if a is prime", 13, "`is odd`"),
    ("X(0,1) t if t == 2", 1, "cannot change a wire that controls it"),
    ("within { X(+1) a } apply { H t } if a == 0", 1, "cannot change a wire that controls it"),
    ("X(+t) t", 1, "added to itself"),
    ("perm(v -> v) [a, a]", 1, "given twice"),
    ("perm([1,0]) t", 1, "2 images"),
    ("perm(v -> v + 1) t", 1, "end with `% 3`"),
    ("exchange([0], [1]) x", 1, "needs 3 digits"),
    ("unitary([[1,0],[0,1]]) t", 1, "is 3 by 3"),
    ("phase(0, I) t", 1, "a real number is needed"),
    ("let k = 1 // 0", 9, "divides by zero"),
    ('let k = __import__("os")', 9, "no function called `__import__`"),
    ("gate f u { H t }; f a", 14, "only the wires that are passed"),
    ("gate f u { }; f x", 15, "needs 1 wire for `u`, but got 3"),
    ("gate f(n) u { }; f t", 18, "defined as `f(n) u`"),
    ("gate f(n) u { }; f(a) t", 18, "cannot be parameters"),
    ("gate H u { }", 6, "built in"),
    ("for i in range(2) { qudit q }", 21, "Move it out of the braces"),
    ('include "nothing.qdt"', 1, "The library holds adders.qdt"),
    ("rule r { qudit c; level i; H c => H c }", 25, "does not bind `i`"),
    ("rule r { qudit c[2]; H c[0] => }", 24, "whole names"),
    ("where d > 3", 1, "belongs in a macro, or in a `rule`"),
]


def message_for(text):
    with pytest.raises(qdt.QuditError) as raised:
        qdt.parse(HEAD + text + "\n")
    return raised.value


@pytest.mark.parametrize(("text", "column", "words"), CASES)
def test_mistake(text, column, words):
    message = str(message_for(text))
    lines = message.splitlines()
    assert words in message
    assert lines[1] == f" --> <text>:3:{column}"
    assert lines[4].index("^") == column + 3
    assert lines[5].startswith("  = ")
    assert not re.search(r"Token|LALR|Unexpected|\b[A-Z]{4,}_[A-Z]+\b|RPAR|\$END", message)


def test_every_listed_mistake_has_a_case():
    seen = [message_for(text).message for text, _, _ in CASES]
    for _, message, _ in MISTAKES:
        assert any(re.fullmatch(re.sub(r"\\\\\d", ".+", re.escape(message)), said) for said in seen), message


def test_a_file_cannot_steer_the_terminal_through_a_message():
    assert "\x1b" not in str(message_for("\x1b[2J"))


def test_an_exact_angle_must_be_exactly_real():
    with pytest.raises(qdt.QuditError, match="a real number is needed"):
        qdt.parse("dim 3\nqudit t\nphase(1, 1 + I/10**20) t")
