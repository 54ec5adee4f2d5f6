"""Small mistakes in the checker, made by Cosmic Ray, and the unsound changes of `unsound_changes.py`.

Run it as `python -m tests.soundness.checker_mutants kernel/`, on a system that can fork. Words choose the functions
whose file or name holds one, and `--share` a seeded part of their mutants. A mutant runs only the tests that reach
its line, likely ones first. Those that survive are printed. `--planted` runs only the unsound changes, each of which
must fail a test, and `--random` only the random trials.
"""

import argparse
import ast
import functools
import gc
import importlib
import os
import pickle
import pkgutil
import signal
import sys
import textwrap
import time
import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from random import Random
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import coverage
import pytest
from _pytest.runner import runtestprotocol
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

from tests.soundness.unsound_changes import PLANTED

ROOT = Path(__file__).resolve().parents[2]
CHECK = ROOT / "qudit_dsl" / "check"
# One replacement for each operator. Cosmic Ray has a dozen, most of which only raise a TypeError.
OPERATORS = [
    *(f"ReplaceComparisonOperator_{pair}" for pair in ("Eq_LtE", "NotEq_Gt", "Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt")),
    *(
        f"ReplaceBinaryOperator_{pair}"
        for pair in ("Add_Sub", "Sub_Add", "BitAnd_BitOr", "BitOr_BitAnd", "BitXor_BitOr")
    ),
    *("ReplaceUnaryOperator_Delete_Not", "ReplaceAndWithOr", "ReplaceOrWithAnd", "NumberReplacer"),
    *("ReplaceTrueWithFalse", "ReplaceFalseWithTrue", "ReplaceContinueWithBreak", "ZeroIterationForLoop"),
]

TESTS = [
    *("tests/check", "tests/circuit/test_actions.py", "tests/api/test_comparing.py", "tests/api/test_parameters.py"),
    *("tests/language/test_measurements.py", "tests/passes/layout/test_routing.py"),
    *("tests/soundness/test_mixing.py", "tests/soundness/test_against_densities.py"),
]
UNUSED = set(PLANTED)
RANDOM_TRIALS = [
    *(
        "tests/check/test_near_equal.py",
        "tests/check/test_random_derivations.py",
        "tests/check/test_random_programs.py",
    ),
    "tests/soundness/test_mixing.py",
]


class Mutant(NamedTuple):
    path: Path
    function: str
    lines: range
    """Those of the statement that was changed."""
    change: str
    source: str
    is_planted: bool

    @property
    def name(self) -> str:
        return f"{self.path.relative_to(CHECK).as_posix()} {self.function}"


def variants(source: str) -> Iterator[str]:
    """Cosmic Ray's, and one for each `if` that is never taken."""
    for name in OPERATORS:
        operator, occurrence = OperatorProvider()[name](), 0
        while (changed := mutate_code(source, operator, occurrence)) is not None:
            with suppress(SyntaxError):  # Such as `&` in a pattern.
                ast.parse(changed)
                yield changed
            occurrence += 2 if name == "NumberReplacer" else 1  # One more, but not also one less.
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.If) and not any(isinstance(part, ast.NamedExpr) for part in ast.walk(node.test)):
            test, lines = node.test, source.encode().splitlines(keepends=True)
            start = sum(map(len, lines[: test.lineno - 1])) + test.col_offset
            end = sum(map(len, lines[: (test.end_lineno or 0) - 1])) + (test.end_col_offset or 0)
            data = source.encode()
            yield (data[:start] + b"False and (" + data[start:end] + b")" + data[end:]).decode()


def mutants(path: Path, wanted: Callable[[str], bool], only_planted: bool) -> Iterator[Mutant]:
    text = path.read_text()
    for outer in ast.parse(text).body:
        for node in outer.body if isinstance(outer, ast.ClassDef) else [outer]:
            if not isinstance(node, ast.FunctionDef):
                continue
            name = f"{outer.name}.{node.name}" if isinstance(outer, ast.ClassDef) else node.name
            is_wanted = not only_planted and wanted(f"{path.relative_to(CHECK).as_posix()} {name}")
            source = textwrap.dedent("".join(text.splitlines(keepends=True)[node.lineno - 1 : node.end_lineno]))
            starts = sorted({part.lineno for part in ast.walk(node) if isinstance(part, ast.stmt)})
            fitting = [change for change in PLANTED if change[0] == name and change[1] in source]
            planted = [source.replace(old, new, 1) for _, old, new in fitting]
            UNUSED.difference_update(fitting)
            for changed in dict.fromkeys([*planted, *(variants(source) if is_wanted else ())]):
                pairs = enumerate(zip(source.splitlines(), changed.splitlines()), node.lineno)
                line, old, new = next((number, old, new) for number, (old, new) in pairs if old != new)
                change = f"never {old.strip()}" if new.endswith(" in []:") else new.strip()
                if line >= node.body[0].lineno and code_of(changed) != code_of(source):  # Annotations are never run.
                    start = max(start for start in starts if start <= line)
                    yield Mutant(path, name, range(start, line + 1), change, changed, changed in planted)


def code_of(source: str) -> CodeType:
    """It is compiled in a class, where `super()` has a meaning."""
    code = compile(f"from __future__ import annotations\nclass _:\n{textwrap.indent(source, ' ')}", "mutant", "exec")
    for _ in ("class", "function"):
        code = [constant for constant in code.co_consts if isinstance(constant, CodeType)][-1]
    return code


def in_child(work: Callable[[], Any]) -> Any:
    """The result, or None if a signal stopped the child. Any other failure is the trial's own, and ends it."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
        except Exception:
            traceback.print_exc(file=sys.stdout)
            sys.stdout.flush()
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        data = pipe.read()
    return None if os.WIFSIGNALED(os.waitpid(child, 0)[1]) else pickle.loads(data)


def passes(test: pytest.Item) -> bool:
    return not any(report.failed for report in runtestprotocol(test, log=False))


class Trial:
    """A pytest plug-in that takes over once the tests are collected."""

    def __init__(self, words: list[str], share: float, seconds: float, only_planted: bool) -> None:
        self.only_planted = only_planted
        self.words, self.share, self.seconds = words, share, seconds
        self.tally: Counter[str] = Counter()
        self.kills: defaultdict[object, Counter[int]] = defaultdict(Counter)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        import cirq  # noqa: F401
        import sympy  # noqa: F401

        from tests.check import pairs, test_near_equal

        # What is loaded only when needed could not be changed, and its time would pass for a hang.
        for module in pkgutil.walk_packages([str(CHECK.parent)], "qudit_dsl."):
            importlib.import_module(module.name.removesuffix(".__main__"))
        for family in pairs.FAMILIES:
            test_near_equal.judged(family)
        self.tests = session.items
        ours = [thing for thing in gc.get_objects() if isinstance(thing, FunctionType | functools._lru_cache_wrapper)]
        ours = [thing for thing in ours if str(thing.__module__).startswith("qudit_dsl.check")]
        self.caches = [thing for thing in ours if not isinstance(thing, FunctionType)]
        self.functions = {(f.__code__.co_filename, f.__qualname__): f for f in ours if isinstance(f, FunctionType)}
        gc.freeze()
        self.durations, self.reaching = in_child(self.baseline)
        for path in sorted(CHECK.rglob("*.py")):
            for mutant in mutants(path, self.is_wanted, self.only_planted):
                if mutant.is_planted or Random(f"{mutant.name}: {mutant.change}").random() < self.share:
                    self.judge(mutant)
                else:
                    self.tally["not drawn"] += 1
        return True

    def is_wanted(self, name: str) -> bool:
        return not self.words or any(word in name for word in self.words)

    def baseline(self) -> tuple[list[float], dict[tuple[str, int], set[int]]]:
        measure, durations = coverage.Coverage(data_file=None, include=[f"{CHECK}/*"]), []
        measure.start()
        for number, test in enumerate(self.tests):
            for cache in self.caches:
                cache.cache_clear()
            measure.switch_context(str(number))
            start = time.process_time()
            if not passes(test):
                print(f"{test.nodeid} fails with no mutant", flush=True)
                sys.exit(1)
            durations.append(time.process_time() - start)
        measure.stop()
        data = measure.get_data()
        return durations, {
            (file, line): {int(context) for context in contexts if context}
            for file in data.measured_files()
            for line, contexts in data.contexts_by_lineno(file).items()
        }

    def judge(self, mutant: Mutant) -> None:
        turns: Counter[str] = Counter()

        def promise(number: int) -> tuple[int, int, float]:
            """Tests that caught its neighbours come first. Then one case of each test, the quickest first."""
            turns[name := self.tests[number].nodeid.partition("[")[0]] += 1
            turn = 1 if "near_equal" in name or "whole" in name else turns[name]
            return (
                -self.kills[mutant.name][number],
                -bool(self.kills[mutant.path][number]),
                turn**2 * self.durations[number],
            )

        reaching = set().union(*(self.reaching.get((str(mutant.path), line), ()) for line in mutant.lines))
        order = sorted(sorted(reaching), key=promise)

        def first_failure() -> int:
            self.functions[str(mutant.path), mutant.function].__code__ = code_of(mutant.source)
            for number in order:
                signal.setitimer(signal.ITIMER_PROF, 3 + 3 * self.durations[number])
                if not passes(self.tests[number]):
                    return number
                if time.process_time() > self.seconds:
                    break
            return -1

        failure = in_child(first_failure)
        outcome = "hang a test" if failure is None else "fail a test" if failure >= 0 else "survive"
        self.tally["planted " * mutant.is_planted + outcome] += 1
        if failure == -1:
            print(f"{mutant.name}: {mutant.change}", flush=True)
        elif failure is not None:
            self.kills[mutant.name][failure] += 1
            self.kills[mutant.path][failure] += 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--share", type=float, default=1, help="the chance that a mutant is drawn, by its text")
    parser.add_argument("--seconds", type=float, default=20, help="the time that one mutant's tests may take")
    parser.add_argument("--planted", action="store_true", help="only the planted changes")
    parser.add_argument("--random", action="store_true", help="only the random trials, and no test of one case")
    arguments = parser.parse_args()
    trial = Trial(arguments.words, arguments.share, arguments.seconds, arguments.planted)
    os.chdir(ROOT)
    slow = "not executor and not without_the_engine and not test_checking and not trusted"
    tests = RANDOM_TRIALS if arguments.random else TESTS
    code = pytest.main(
        [*tests, "-qq", "--tb=no", "--capture=sys", "-k", slow, "-p", "no:cacheprovider", "-p", "no:logging"], [trial]
    )
    print(", ".join(f"{count:,} {outcome}" for outcome, count in trial.tally.most_common()))
    if not code and UNUSED:
        sys.exit(f"These planted changes no longer fit: {sorted(UNUSED)}")
    sys.exit(code or trial.tally["planted survive"] > 0)


if __name__ == "__main__":
    main()
