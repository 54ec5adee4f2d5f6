"""Functions with structure, which a sweep would never draw by chance."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.tables.arrays import from_rows, images_from, inputs, shifts


def structured(dims: Dims, random: Random, rng: np.random.Generator) -> Images:
    (*others, dim), style = dims, random.randrange(6)
    if style == 0:  # Affine, where the dimensions agree.
        levels = inputs(dims).astype(np.int64)
        for _ in dims:
            source, target = random.sample(range(len(dims)), 2)
            levels[target] = (levels[target] + random.randrange(dim) * levels[source] + 1) % dims[target]
        return images_from(levels)
    if style == 1:
        return from_rows(rng.random(dims).argsort(-1))
    if style == 2:
        return from_rows(np.where(rng.random((*others, 1)) < 0.5, permutations.swap(dim, 0, 1), range(dim)))
    if style == 3:
        return from_rows(shifts(rng.integers(dim, size=others), dim))
    each = [rng.integers(dim, size=size)[level] for size, level in zip(others, inputs(others))]
    return from_rows(shifts(np.asarray(sum(each) if style == 4 else math.prod(each)), dim))
