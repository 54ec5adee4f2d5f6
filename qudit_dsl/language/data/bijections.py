"""The test for a bijection, and the words for a table that fails it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from qudit_dsl.circuit.permutations import Images, is_permutation
from qudit_dsl.circuit.wires import Dims, digits_of
from qudit_dsl.errors import QuditError, Span
from qudit_dsl.language.values.kinds import as_whole, describe

USE_LOOKUP = "Each output must occur once. To compute any f, write `lookup(f) x, y`, which adds f(x) to y and keeps x."


def bijection(values: Sequence[Any], dims: Dims) -> Images:
    images = tuple([value if type(value) is int else as_whole(value, "each image") for value in values])
    if not is_permutation(images):
        require_one_to_one(enumerate(images), dims, lambda _state: None)
    return images


def require_one_to_one(pairs: Iterable[tuple[int, int]], dims: Dims, place: Callable[[int], Span | None]) -> None:
    sources: dict[int, int] = {}
    states = math.prod(dims)
    for state, image in pairs:
        if not 0 <= image < states:
            raise QuditError(
                f"input {shown(state, dims)} goes to {describe(image)}, which is no state",
                [f"Images run from 0 to {states - 1}. In a formula, end with `% {states}`."],
            )
        if sources.setdefault(image, state) != state:
            raise QuditError(
                f"this function is not reversible: inputs {shown(sources[image], dims)} and "
                f"{shown(state, dims)} both go to {shown(image, dims)}",
                [USE_LOOKUP],
                place(state),
            )


def shown(state: int, dims: Dims) -> str:
    return f"{state} ({digits_text(state, dims)})" if len(dims) > 1 else str(state)


def digits_text(state: int, dims: Dims) -> str:
    return ",".join(map(str, digits_of(state, dims)))
