"""A counting lower bound: how many gates some reversible function must take.

Source: Zi, Li and Sun, arXiv:2303.12979, Lemma IV.3. For example, two qutrits have 9! reversible functions. With g
gates to choose from, some function needs N gates, where N is the least with (g + 1)^N ≥ 9!.
"""

import math


def hardest_function_bound(dim: int, size: int, width: int) -> int:
    """Lemma IV.3: some function of `size` wires needs this many G-gates, on `width` wires in all.

    There are (d^n)! functions, and at most (g + 1)^N circuits of up to N gates drawn from g.
    """
    gates = width * (width - 1) + width * dim * (dim - 1) // 2
    return math.ceil(math.lgamma(dim**size + 1) / math.log(gates + 1))
