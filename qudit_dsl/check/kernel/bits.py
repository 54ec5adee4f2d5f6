"""Exhaustive evaluation, by bit slicing: a plane has one bit for each input, so one machine word tries 64 of them."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain, pairwise, product
from math import prod

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.inputs import Problem, State
from qudit_dsl.check.kernel.linear_form import Open
from qudit_dsl.check.kernel.symbolic import Algebra, Plane, Planes, differences
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Theorem
from qudit_dsl.circuit.actions import Action

# Up to here a Python integer is faster than a NumPy array.
_INTEGER_BITS = 1 << 15
# The planes of one block stay in the processor's cache.
_BLOCK_BITS = 1 << 20
_BLOCK_BYTES = 1 << 26
_PIECES = 32
_PLANES_AT_ONCE = 96
_STATES_BY_PLANES = 256


class Bits(Algebra):
    """Planes of `size` bits."""

    def __init__(self, size: int, effort: Effort) -> None:
        self.size = size
        self.tick = partial(effort.tick, 3 + size / 30_000)
        self.zero = _plane(0, size)
        self.one = _plane((1 << size) - 1, size)

    def planes(self, levels: NDArray[np.integer], dim: int) -> Planes:
        """The planes of a wire that holds `levels[n]` on input n."""
        packed = [np.packbits(levels == level, bitorder="little").tobytes() for level in range(dim)]
        return [_plane(int.from_bytes(data, "little"), self.size) for data in packed]

    def levels(self, planes: Planes) -> NDArray[np.uint8]:
        """The level that a wire holds on each input."""
        levels = np.zeros(self.size, np.uint8)
        for level, plane in enumerate(planes[1:], 1):
            data = plane.to_bytes(self.size // 8 + 1, "little") if isinstance(plane, int) else plane
            levels += level * np.unpackbits(np.frombuffer(data, np.uint8), count=self.size, bitorder="little")
        return levels

    def move_states(self, action: Action, wires: Sequence[int], mask: Plane, state: list[Planes]) -> None:
        if not action.is_listed:
            super().move_states(action, wires, mask, state)
            return
        if len(action.images) <= _STATES_BY_PLANES:
            self._move_planes(action, wires, mask, state)
            return
        shape = action.dims
        sources = np.ravel_multi_index([self.levels(state[wire]) for wire in wires], shape)
        for wire, dim, levels in zip(wires, shape, np.unravel_index(_images(action)[sources], shape)):
            state[wire] = [self.select(mask, *pair) for pair in zip(self.planes(levels, dim), state[wire])]

    def _move_planes(self, table: Action, wires: Sequence[int], mask: Plane, state: list[Planes]) -> None:
        """Each input in the mask has the wires in just one basis state, and joins the planes of that one's image."""
        old, states = [state[wire] for wire in wires], _basis_states(table.dims)
        new = [[plane ^ (plane & mask) for plane in planes] for planes in old]
        sources: Iterable[Plane] = [mask]
        for planes in old:  # On demand, so that few are held at once.
            sources = _split(sources, planes)
        for inputs, image in zip(sources, table.images, strict=True):
            for planes, level in zip(new, states[image]):
                planes[level] |= inputs
        for wire, planes in zip(wires, new):
            state[wire] = planes


def _split(sets: Iterable[Plane], planes: Planes) -> Iterator[Plane]:
    return (inputs & plane for inputs in sets for plane in planes)


@lru_cache(maxsize=64)
def _basis_states(dims: Sequence[int]) -> list[State]:
    return list(product(*map(range, dims)))


class _InPlace(Bits):
    """Swaps arrays where they lie, for circuits with no block, since only a block keeps a wire's earlier planes.

    Planes that are shared all come from `_plane` and are read-only. Any other stands once, in one wire's list.
    """

    def __init__(self, size: int, effort: Effort) -> None:
        super().__init__(size, effort)
        self._unused = _fresh_planes(len(self.zero))
        self._change = next(self._unused)

    def swap(self, mask: Plane, first: Plane, second: Plane) -> tuple[Plane, Plane]:
        first = first if first.flags.writeable else self._copy(first)
        second = second if second.flags.writeable else self._copy(second)
        change = np.bitwise_xor(first, second, self._change)
        change &= mask
        first ^= change
        second ^= change
        return first, second

    def _copy(self, plane: Plane) -> Plane:
        np.copyto(copy := next(self._unused), plane)
        return copy


def _fresh_planes(words: int) -> Iterator[Plane]:
    """Each starts on a line of the cache, for vector instructions. One large array spares most page faults."""
    stride = (words + 7) // 8 * 8
    while True:
        room = np.empty(_PLANES_AT_ONCE * stride + 7, "<u8")
        start = -room.ctypes.data % 64 // 8
        yield from room[start : start + _PLANES_AT_ONCE * stride].reshape(-1, stride)[:, :words]


@lru_cache(maxsize=4)
def _images(table: Action) -> NDArray[np.intp]:
    return np.array(table.images)


def _plane(bits: int, size: int) -> Plane:
    if size <= _INTEGER_BITS:
        return bits
    return np.frombuffer(bits.to_bytes((size + 63) // 64 * 8, "little"), "<u8")


@lru_cache(maxsize=512)
def _stripes(count: int, stride: int, size: int) -> Planes:
    """Plane i holds the inputs n with n // stride % count == i."""
    bits, period = (1 << stride) - 1, stride * count
    while period < size:
        bits |= bits << period
        period *= 2
    return [_plane((bits << index * stride) & ((1 << size) - 1), size) for index in range(count)]


def by_bits(claim: Claim, effort: Effort) -> Theorem | State:
    found = search(claim.problem(effort), effort)
    return Theorem(claim, Equal(Method.BITS)) if found is None else found


def search(problem: Problem, effort: Effort) -> State | None:
    """The smallest input on which the circuits differ. The last wires vary within a block."""
    sizes = [len(domain) for domain in problem.domains]
    live = sum(problem.dims[wire] for wire in problem.compared) * 2 + sum(sizes)
    most = min(_BLOCK_BITS, min(_BLOCK_BYTES, effort.bytes) * 8 // (live + 1))
    split, size = len(sizes), 1
    while split and size * sizes[split - 1] <= most:
        split -= 1
        size *= sizes[split]
    blocks = prod(sizes[:split])
    if effort.executor is None or blocks == 1:
        return search_blocks(problem, split, range(blocks), effort)
    bounds = sorted({blocks * piece // _PIECES for piece in range(_PIECES + 1)})
    submit = effort.executor.submit
    futures = [submit(search_blocks, problem, split, range(*ends), effort) for ends in pairwise(bounds)]
    try:
        results = (future.result(max(effort.deadline - time.time(), 0)) for future in futures)
        return next((found for found in results if found is not None), None)
    except TimeoutError:
        raise effort.out_of_time() from None
    finally:
        for future in futures:
            future.cancel()


def search_blocks(problem: Problem, split: int, blocks: range, effort: Effort) -> State | None:
    """In a block, the wires before `split` are fixed and the others take every allowed level."""
    dims, domains = problem.dims, problem.domains
    size = stride = prod(map(len, domains[split:]))
    in_place = size > _INTEGER_BITS and Open not in map(type, chain(problem.left, problem.right))
    algebra = (_InPlace if in_place else Bits)(size, effort)
    varying = []
    for dim, domain in zip(dims[split:], domains[split:]):
        stride //= len(domain)
        planes = [algebra.zero] * dim
        for level, plane in zip(domain, _stripes(len(domain), stride, size) if domain[1:] else [algebra.one]):
            planes[level] = plane
        varying.append(planes)
    for block in blocks:
        fixed = nth_input(block, domains[:split])
        differing = algebra.zero
        for plane in differences(problem, [*map(algebra.constant, dims, fixed), *varying], algebra):
            differing = differing | plane
        if differing if isinstance(differing, int) else differing.any():
            bits = differing if isinstance(differing, int) else int.from_bytes(differing.tobytes(), "little")
            return fixed + nth_input((bits & -bits).bit_length() - 1, domains[split:])
    return None


def nth_input(index: int, domains: Sequence[Sequence[int]]) -> State:
    levels = []
    for domain in reversed(domains):
        index, place = divmod(index, len(domain))
        levels.append(domain[place])
    return tuple(reversed(levels))
