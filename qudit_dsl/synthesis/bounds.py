"""How many gates some circuit must take."""

import math


def hardest_function_bound(dim: int, size: int, width: int) -> int:
    """Lemma IV.3: some function of `size` wires needs this many G-gates, on `width` wires in all.

    There are (d^n)! functions, and at most (g + 1)^N circuits of up to N gates drawn from g.
    """
    gates = width * (width - 1) + width * dim * (dim - 1) // 2
    return math.ceil(math.lgamma(dim**size + 1) / math.log(gates + 1))
