"""The package asks actions what they can do, and keeps its thresholds for floats in one module."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "qudit_dsl"
MOST_TYPE_TESTS = 40
"""There were 397 before actions answered for themselves."""


def nodes_in(package):
    return [(path, node) for path in package.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]


def names_in(*nodes):
    return {getattr(part, "id", getattr(part, "attr", None)) for node in nodes for part in ast.walk(node)}


def kinds_of_action(nodes):
    """The classes below `Action`, and the constants that list some of them."""
    made_from = [(node.name, names_in(*node.bases)) for node in nodes if isinstance(node, ast.ClassDef)]
    made_from += [
        (ast.unparse(node.targets[0]), names_in(node.value))
        for node in nodes
        if isinstance(node, ast.Assign) and node.col_offset == 0 and isinstance(node.value, ast.Tuple)
    ]
    kinds = {"Action"}
    while more := {name for name, parts in made_from if parts & kinds} - kinds:
        kinds |= more
    return kinds - {"Action"}


def classes_tested_by(node):
    match node:
        case ast.Call(ast.Name("isinstance" | "issubclass"), [_, classes]) | ast.MatchClass(classes):
            return names_in(classes)
        case ast.Compare(ast.Call(ast.Name("type")), _, classes):
            return names_in(*classes)
    return set()


def type_tests(package):
    nodes = nodes_in(package)
    kinds = kinds_of_action([node for _, node in nodes])
    return [(path.relative_to(package), node.lineno) for path, node in nodes if classes_tested_by(node) & kinds]


def test_each_way_to_test_for_a_class_is_counted(tmp_path):
    (tmp_path / "sample.py").write_text(
        "class A(Action): ...\nclass B(A): ...\nBOTH = (A, B)\n"
        "isinstance(x, A | int)\nisinstance(x, BOTH)\ntype(x) is B\nisinstance(x, Action)\n"
        "match x:\n    case B(): ...\n"
    )
    assert sorted(line for _, line in type_tests(tmp_path)) == [4, 5, 6, 9]


def test_few_places_test_for_the_class_of_an_action():
    found = type_tests(PACKAGE)
    assert len(found) <= MOST_TYPE_TESTS, found


def test_no_other_module_has_a_threshold_of_its_own():
    """A number below 1e-100 is a bound on the range of floats, and no threshold."""
    holders = {
        path.name
        for path, node in nodes_in(PACKAGE)
        if isinstance(node, ast.Constant) and isinstance(node.value, float) and 1e-100 < node.value < 1e-4
    }
    assert holders == {"thresholds.py"}
