"""A permutation as a product of 2-cycles."""

from qudit_dsl.circuit.permutations import Images, cycles


def two_cycles(images: Images) -> tuple[tuple[int, int], ...]:
    """The fewest swaps that make the permutation, in time order."""
    return tuple((cycle[0], other) for cycle in cycles(images) for other in cycle[1:])
