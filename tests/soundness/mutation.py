"""Small mistakes planted in the shipped rules, and what becomes of each."""

import re
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

from qudit_dsl.api.sweeping import Range
from qudit_dsl.check import Budget, Claim, prove
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.files import SHIPPED
from qudit_dsl.language.rules.rule_files import RuleFile
from qudit_dsl.language.syntax.parsing import parse_tree
from qudit_dsl.sweep.instances import Cell, layouts, size_choices
from tests.soundness.oracle import agree, inputs_among, ops_of_gates

REFUTED, ILL_FORMED, EQUAL = "refuted", "ill-formed", "equal"
GOOD = (REFUTED, ILL_FORMED, EQUAL)
MOST_INPUTS = 1024
NARROW = Range(dims=range(3, 6), largest=6, values=16)
_WEAKER = {"clean": "borrowed", "burnable": "garbage", "garbage": "borrowed"}
_OTHER_CLASS = {"odd": "even", "even": "odd", "nonzero": "odd", "nonzero even": "even"}


class Mutant(NamedTuple):
    kind: str
    place: str
    text: str
    rules: tuple
    """The rules that the change can reach."""

    @property
    def file(self):
        return self.place.partition(" ")[0]


def _gate_edits(part, text):
    """Each is its kind, then the nodes to replace with their new text."""

    def of(node):
        return text[node.start : node.end]

    for node in part.walk():
        if node.kind in ("side", "block"):
            for step in node.children:
                if step.kind in ("application", "conditional", "inverse"):
                    yield "drop a gate", (step, "")
                    wires = {of(wire): wire for wire in _wires_in(step)}
                    for first, second in list(combinations(wires.values(), 2))[:1]:
                        yield "swap two wires", (first, of(second)), (second, of(first))
        elif node.kind == "within":
            yield "skip an undo", (node, "{{ {}; {} }}".format(*map(of, node.children)))
        elif node.kind == "inverse":
            yield "skip an undo", (node, of(node.children[0]))
        elif node.kind == "application" and node.children[0].text == "X":
            level = node.children[1].children[-1]
            if len(node.children[1].children) == 2:
                yield "change a level", (level, f"({of(level)} + 1) % d")
            else:
                yield "change a level", (level, {"+": "-", "-": "+"}[of(level)[0]] + of(level)[1:])
        elif node.kind == "conditional":
            for test in _terms(node.children[1]):
                if test.kind == "class_test":
                    other = _OTHER_CLASS[" ".join(word.text for word in test.children[1:])]
                    yield "change a level", (test, f"{of(test.children[0])} is {other}")
                elif test.kind == "comparison" and test.children[1].text in ("==", "!="):
                    yield "change a level", (test.children[2], f"({of(test.children[2])} + 1) % d")


def _terms(condition):
    return condition.children if condition.kind == "conjunction" else [condition]


def _wires_in(step):
    if step.kind == "application":
        summed = [part.children[1] for part in step.children[1].children if part.kind == "signed"]
        return [*step.children[2:], *(part for part in summed if part.kind != "NUMBER")]
    if step.kind == "conditional":
        tests = [test for test in _terms(step.children[1]) if test.kind in ("comparison", "class_test")]
        return _wires_in(step.children[0]) + [test.children[0] for test in tests]
    return _wires_in(step.children[0]) if step.kind == "inverse" else []


def _header_edits(header):
    for line in header.children:
        if line.kind == "where":
            yield from (("widen the guard", (term, "1 == 1")) for term in _terms(line.children[0]))
        elif line.kind == "wires" and line.children[0].text in _WEAKER:
            yield "weaken an ancilla", (line.children[0], _WEAKER[line.children[0].text])


def _reach(rule, macros):
    names = rule.names()
    while more := {name for used in names & macros.keys() for name in macros[used].names()} - names:
        names |= more
    return names


def mutants_of(path):
    def included(found):
        """The library's macros are what the rules are held to, so they stay as they are."""
        return (path.parent / found[1]).read_text() if (path.parent / found[1]).exists() else found[0]

    text = re.sub(r'(?m)^include "(.*)"', included, path.read_text())
    nodes = parse_tree(Source(path.name, text)).children
    macros = {node.children[0].text: node for node in nodes if node.kind == "macro"}
    reach = {node.children[0].text: _reach(node, macros) for node in nodes if node.kind == "rule"}
    for node in nodes:
        name = node.children[0].text
        if node.kind == "rule":
            rules, edits = (name,), [*_header_edits(node.children[1]), *_gate_edits(node.children[2], text)]
        else:
            rules = tuple(rule for rule in reach if name in macros and name in reach[rule])
            edits = _gate_edits(node.children[-1], text) if rules else []
        for kind, *changes in edits:
            changed = text
            for old, new in sorted(changes, key=lambda change: -change[0].start):
                changed = changed[: old.start] + new + changed[old.end :]
            old, new = changes[0]
            place = f"{path.parent.name}/{path.name} {name}: `{text[old.start : old.end]}` to `{new}`"
            yield Mutant(kind, " ".join(place.split()), changed, rules)


def all_mutants():
    return [mutant for path in sorted((SHIPPED / "rules").rglob("*.qdr")) for mutant in mutants_of(path)]


def _instances(mutant, scope):
    file = RuleFile(Source("mutant.qdr", mutant.text, shipped=True), Path(mutant.place.partition("/")[0]))
    for dim in scope.dims:
        for rule in file.rules(dim):
            cells = product(size_choices(rule, scope.largest), layouts(rule)) if rule.name in mutant.rules else ()
            for sizes, layout in cells:
                is_arithmetic = rule.patterns[0].macro  # That is too slow to try at every size and value.
                if is_arithmetic and sum(sizes.values()) > scope.largest + 3:
                    continue
                yield from Cell(rule, sizes, 1 if is_arithmetic else scope.values, layout).instances()


def _oracle_agrees(instance, inputs=None):
    left, right = flatten(instance.left), flatten(instance.right)
    kinds = [wire.kind.value for wire in instance.wires]
    if inputs is None:
        allowed = [wire.levels for wire in instance.wires]
        inputs, _ = inputs_among(allowed, MOST_INPUTS, left[-1].controls if left else ())
    return agree(ops_of_gates(left), ops_of_gates(right), [wire.dim for wire in instance.wires], kinds, inputs)


def _sweep(mutant, scope, proved):
    """As `qdt check` does, but keeping the instances. None if all are proved."""
    try:
        for instance in _instances(mutant, scope):
            verdict = prove(Claim(instance.wires, instance.left, instance.right), Budget(seconds=20))
            if verdict.counterexample:
                inputs = [[level] for level in verdict.counterexample.input]
                return f"refuted, but equal at {instance.values}" if _oracle_agrees(instance, inputs) else REFUTED
            if not verdict:
                return f"undecided at {instance.values}"
            proved.append(instance)
    except QuditError:
        return ILL_FORMED
    return None


def fate(mutant, scope=Range(), closer=None):  # noqa: B008
    """One of GOOD, or what went wrong. A mutant that survives is swept again over the `closer` range."""
    proved = []
    if outcome := _sweep(mutant, scope, proved):
        return outcome
    if not proved:
        return "no instance"
    for instance in proved:
        if not _oracle_agrees(instance):
            return f"proved, but wrong at {instance.values}"
    if closer and (outcome := _sweep(mutant, closer, [])):
        return f"missed by the values drawn, then {outcome}"
    return EQUAL
