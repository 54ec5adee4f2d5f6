"""Text to statements, by the Lark grammar."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, Tree, UnexpectedInput, UnexpectedToken, v_args

from qudit_dsl import limits
from qudit_dsl.errors import QuditError, Source, Span, counted
from qudit_dsl.files import SHIPPED
from qudit_dsl.formats.foreign import blanked
from qudit_dsl.formats.openqasm.classical import REAL_ARGUMENT, TWO_ARGUMENTS, TYPED, WHOLE_DIVISION
from qudit_dsl.formats.openqasm.postfix import REALS, Arithmetic, Formula
from qudit_dsl.formats.openqasm.values import Time, Type, checked, fixed
from qudit_dsl.formats.openqasm.variables import loaded, picked
from qudit_dsl.language.syntax.storage import stored_parser

_PIECE = re.compile(r"\s*+([^;{}]*+[;{}]?)")
_BRACE = re.compile(r"[{}]")
_ELSE = re.compile(r"\s*+else\b")
_SET = re.compile(r"\{[^;{}]*+\}")
_CALL = re.compile(r"(\w++(?:\s*+\(.*\))?+)([^()]*);", re.DOTALL)
_NUMERIC_HEAD = re.compile(r"([a-z]\w*)\(((?:-?[0-9]++\.[0-9]++(?:e-?[0-9]++)?(?:, ?(?!\))|(?=\))))++)\)", re.ASCII)
_VERSION_3 = re.compile(r"(?:qubit|bit|input|output|const|def|for|while|let|u?int|float|angle|gphase)\b|[^;{]*@")
_WORDS = {"NAME": "a name", "NUMBER": "a number", "STRING": "a name in quotes", "SIGN": "a sign", "$END": "its end"}
_UNFIXED = re.compile(
    r"(?:\A|[;{})]|\belse\b)\s*+"
    r"(while|break|continue|end|switch|extern|defcal|defcalgrammar|cal|box|array|complex|opaque)\b"
)
_INSTEAD = {"while": "Write a `for` loop over a fixed range.", "switch": "Write an `if` for each case."}
# Pragmas and annotations run to the end of the line. An `@` that starts no statement belongs to a modifier.
_DIRECTIVES = re.compile(r"(\A|[;{}])((?:\s*+(?:#?pragma\b|@[^\W\d])[^\n]*+)++)")
_ACTING_PRAGMA = re.compile(r"pragma\s+braket\s+(?:unitary|noise)\b")
ARITHMETIC = {2: REALS, 3: TYPED}


class Operand(NamedTuple):
    """A whole register if `place` is None. In version 3 that is a formula, or the tree of a range or a set."""

    name: str
    place: Any


class Head(NamedTuple):
    name: Token
    angles: tuple[Formula, ...]
    modifiers: tuple[tuple[str, Formula | None], ...] = ()


class TypeFormula(Formula):
    """Its value is a `Type`."""

    def __init__(self, sort: str, size: Formula | None) -> None:
        super().__init__(Type(sort, None))
        self.sort = sort
        if size:
            self.passed_to(_sized, size.settled(is_real=False))


def whole_number(text: str) -> int:
    if not text.isdigit():
        raise QuditError(f"`{text[:40]}` is not a whole number", ["Sizes and indices are written as in `q[2]`."])
    return int(text.lstrip("0")[:18] or 0)  # Any longer one is past every limit.


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    """The parts of statements. A statement itself stays a `Tree`, named after its rule."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic

    def number(self, text: str) -> Formula:
        return Formula(self._arithmetic.number(text))

    def variable(self, name: str) -> Formula:
        if name in self._arithmetic.constants:
            return Formula(self._arithmetic.constants[name])
        formula = Formula(str(name))
        return formula.passed_to(partial(loaded, name)) if self._arithmetic is TYPED else formula

    def time(self, _text: str) -> Formula:
        return Formula(Time())

    def function(self, name: str, *arguments: Formula) -> Formula:
        functions = self._arithmetic.functions
        if name not in functions:
            if self._arithmetic is TYPED:
                return Formula.of_call(str(name), arguments)
            raise QuditError(f"OpenQASM has no function `{name[:40]}` here", [f"Use {', '.join(functions)}."])
        if len(arguments) != (count := 1 + (name in TWO_ARGUMENTS)):
            message = f"`{name}` takes {counted(count, 'argument')}, not {len(arguments)}"
            raise QuditError(message, [f"Write `{name}({', '.join('ab'[:count])})`."])
        first, *rest = arguments
        if name in REAL_ARGUMENT:  # However its quotient is rounded, `floor(n/2)` is the same.
            first.settled(is_real=name != "floor" or not first.is_quotient)
        return first.passed_to(functions[name], *rest)

    def signed(self, sign: str, formula: Formula) -> Formula:
        return formula.passed_to(self._arithmetic.signs[sign])

    def binary(self, left: Formula, sign: str, right: Formula) -> Formula:
        if sign in ("&&", "||") and right.calls:
            mend = "Call it in a statement of its own, and test the result."
            raise QuditError(f"tools differ on whether a subroutine after `{sign}` is always called", [mend])
        rounding = WHOLE_DIVISION if sign == "/" and self._arithmetic is TYPED else None
        return left.passed_to(self._arithmetic.operators[sign], right, rounding=rounding)

    def item(self, name: str, index: Formula) -> Formula:
        return self.items(name, Tree("set", [index]))

    def items(self, name: str, listed: Tree[Any]) -> Formula:
        parts: list[Any] = listed.children
        numbers = [part.settled(is_real=False) if part else Formula(None) for part in parts]
        return Formula(str(name)).passed_to(partial(picked, name, listed.data), *numbers)

    def bit_string(self, quoted: str) -> Formula:
        digits = quoted[1:-1].replace("_", "")
        if not re.fullmatch("[01]+", digits):
            raise QuditError(f"{quoted[:40]} is no string of bits", ['Write it as in `"0101"`.'])
        return Formula(Type("bit", len(digits)).wrapped(int(digits, 2)))

    def cast(self, kind: TypeFormula, formula: Formula) -> Formula:
        return kind.passed_to(Type.cast, formula.settled(is_real=kind.sort in ("float", "angle")))

    def type(self, sort: str, size: Formula | None) -> TypeFormula:
        return TypeFormula(sort, size)

    def argument(self, kind: Formula, name: str) -> tuple[Formula, str]:
        return kind, name

    def qubit_argument(self, size: Formula | None, name: str) -> tuple[Formula, str]:
        return TypeFormula("qubit", size), name

    def old_argument(self, word: str, name: str, size: Formula | None) -> tuple[Formula, str]:
        return TypeFormula("qubit" if word == "qreg" else "bit", size), name

    def size(self, formula: Formula | None = None) -> Formula | None:
        return formula

    def sort(self, word: str = "") -> str:
        return str(word)

    bound, role, modifier_word, old_word = size, sort, sort, sort

    def modifier(self, word: str, amount: Formula | None = None) -> tuple[str, Formula | None]:
        if amount and amount.calls:
            raise QuditError(f"`{word}` cannot call a subroutine", ["Put its result in a variable first."])
        return word, amount

    def operand(self, name: str, index: Any = None) -> Operand:
        return Operand(str(name), whole_number(index) if isinstance(index, str) else index)

    def head(self, *parts: Any) -> Head:
        place = next(place for place, part in enumerate(parts) if isinstance(part, Token))
        return Head(parts[place], parts[place + 1 :], parts[:place])

    def operands(self, *items: Any) -> tuple[Any, ...]:
        return items

    parameters = names = body = arguments = operands


def _sized(kind: Type, width: Any) -> Type:
    if not isinstance(checked(fixed(width)), int) or width < 0 or (width == 0 and kind.sort != "bit"):
        raise QuditError("a width must be a whole number from 1 up", ["Write it as in `uint[4]`."])
    return Type(kind.sort, int(width))


@cache
def _parser(version: int) -> Lark:
    return stored_parser(f"openqasm{version}", partial(build_parser, version))


def build_parser(version: int = 2, **options: Any) -> Lark:
    names = ["openqasm.lark", "openqasm3.lark"][: version - 1]
    return Lark(
        "".join((SHIPPED / "grammar" / name).read_text(encoding="utf-8") for name in names),
        parser="lalr",
        lexer="basic",
        start=["statement", "head", "operands"],
        maybe_placeholders=False,
        transformer=_Builder(ARITHMETIC[version]),
        **options,
    )


def without_directives(source: Source, code: str) -> str:
    """Pragmas and annotations are hints to other compilers, but for those of Braket that stand for a gate."""
    if found := _ACTING_PRAGMA.search(code):
        mend = "Remove it, or write out the gates that it stands for."
        raise QuditError("this pragma changes the state, and is not read", [mend], Span(source, *found.span()))
    if "pragma" not in code and "@" not in code:
        return code
    return _DIRECTIVES.sub(lambda found: found[1] + blanked(found[2]), code)


def pieces(code: str, version: int) -> Iterator[tuple[int, str]]:
    """Where each statement starts, and its text: up to a `;` or the brace that closes its block, and any `else`."""
    start = end = 0
    goes_on = False
    while (found := _PIECE.match(code, end)) and found[1]:
        start, end = start if goes_on else found.start(1), found.end()
        depth = int(code[end - 1] == "{")
        is_set = version > 2 and depth and re.search(r"(?:\[|\bin)\s*\{\Z", found[1]) and _SET.match(code, end - 1)
        while depth and end < len(code):
            brace = _BRACE.search(code, end)
            end = brace.end() if brace else len(code)
            depth += 1 if code[end - 1] == "{" else -1
        if not (goes_on := version > 2 and bool(is_set or _ELSE.match(code, end))):
            yield start, code[start:end]
    if goes_on:
        yield start, code[start:end]


class Statements:
    """It parses each different head and list of operands once."""

    def __init__(self, version: int) -> None:
        self._version, self._part = version, cache(partial(_part, version))

    def parsed(self, text: str, source: Source, start: int) -> Tree[Any]:
        """`text` stands at `start` in the source."""
        if self._version > 2 and (found := _UNFIXED.search(text)):
            mend = _INSTEAD.get(found[1], "Remove it, or write out the gates that it stands for.")
            span = Span(source, start + found.start(1), start + found.end(1))
            raise QuditError(
                f"`{found[1][:40]}` is not read, since a circuit here is a fixed list of gates", [mend], span
            )
        found = _CALL.fullmatch(text)
        if found and (head := self._part(found[1], "head")) and (operands := self._part(found[2], "operands")):
            return Tree("call", [head, operands])
        try:
            tree = _parser(self._version).parse(text, "statement")
        except UnexpectedInput as error:
            raise _syntax_error(error, text, source, start, self._version) from None
        layer = [tree]
        for _ in range(limits.NESTING.most + 1):
            layer = [part for item in layer if isinstance(item, Tree) for part in _parts(item)]
            if not layer:
                return tree
        raise limits.NESTING.error()


def _parts(tree: Tree[Any]) -> Iterator[Any]:
    """With the statements in the body of a gate."""
    for part in tree.children:
        yield from part if type(part) is tuple else [part]


def _part(version: int, text: str, rule: str) -> Any:
    if found := _NUMERIC_HEAD.fullmatch(text):  # These seldom repeat, and the parser takes ten times as long.
        return Head(Token("NAME", found[1]), tuple([Formula(float(number)) for number in found[2].split(",")]))
    try:
        return _parser(version).parse(text, rule)
    except UnexpectedInput:
        return None


def other_version(span: Span | None = None) -> QuditError:
    return QuditError("this is OpenQASM 3, in a file of version 2", ["Start the file with `OPENQASM 3.0;`."], span)


def _syntax_error(error: UnexpectedInput, text: str, source: Source, start: int, version: int) -> QuditError:
    if version == 2 and _VERSION_3.match(text):
        return other_version(Span(source, start, start + len(text)))
    place = error.pos_in_stream or 0
    if not isinstance(error, UnexpectedToken):
        span = Span(source, start + place, start + place + 1)
        return QuditError(
            f"OpenQASM {version} has no `{text[place]}`", ["Remove it, or start a comment with `//`."], span
        )
    accepted = error.accepts or error.expected
    is_end = error.token.type == "$END"
    last = len((text if is_end else text[:place]).rstrip())
    if is_end or ("SEMICOLON" in accepted and "\n" in text[last:place]):
        found, span = (
            "the end of file" if is_end else "the end of the line",
            Span(source, start + last - 1, start + last),
        )
    else:
        found, span = f"`{error.token[:40]}`", Span(source, start + place, start + place + len(error.token))
    if re.match(r"qreg[^\]]*\]\s*\[", text):
        mend = "A list of dimensions is DITQASM, which starts with `DITQASM 2.0;`."
    elif "SEMICOLON" in accepted and "RBRACE" not in accepted and last:
        mend = "End each statement with `;`, and put `,` between operands."
    else:
        patterns = {terminal.name: terminal.pattern for terminal in _parser(version).terminals}
        named = [name for name in accepted if name in _WORDS or patterns[name].type == "str"]
        words = sorted({_WORDS.get(name) or f"`{patterns[name].value}`" for name in named})
        mend = (
            f"Write {' or '.join(words)} there." if 0 < len(words) < 7 else "A statement looks like `rx(pi/2) q[0];`."
        )
    return QuditError(f"this OpenQASM cannot be read: {found} is not expected here", [mend], span)
