"""Recursion as deep as a circuit is wide, without Python's stack."""

from collections.abc import Generator
from typing import Any, TypeVar

Result = TypeVar("Result")

Recursion = Generator[Any, Any, Result]
"""A function that calls itself by `result = yield function(…)`."""


def run_deep(call: Recursion[Result]) -> Result:
    """Run such a call. An error passes straight out, and not through the callers."""
    stack = [call]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as returned:
            stack.pop()
            result = returned.value
    return result  # type: ignore[no-any-return]
