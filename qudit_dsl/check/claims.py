"""Deciding whether two circuits are equal: which method serves, and the input that shows a difference."""

from __future__ import annotations

import cmath
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import inf, log2, prod
from typing import TYPE_CHECKING, NamedTuple

from qudit_dsl import limits
from qudit_dsl.check.advice import advised
from qudit_dsl.check.algebra.choosing import decide_at_once, or_in_lockstep
from qudit_dsl.check.algebra.lockstep import can_run_in_step
from qudit_dsl.check.amplitudes.columns import Columns, fits, is_quick
from qudit_dsl.check.amplitudes.samples import sample_inputs, sample_values, sampled
from qudit_dsl.check.amplitudes.stand_ins import with_counters, with_records
from qudit_dsl.check.budget import DEFAULT_BUDGET, SECOND, Budget, Effort, Undecided
from qudit_dsl.check.guesses.orders import is_shallow
from qudit_dsl.check.inputs import domains_of
from qudit_dsl.check.permutations import bits
from qudit_dsl.check.permutations.diagrams import Attempts, Diagrams, GaveUp
from qudit_dsl.check.running import output_of
from qudit_dsl.check.tokens import Problem, by_id, tokens_of, unitaries_in, written_by
from qudit_dsl.check.undoing import without_undoing
from qudit_dsl.check.verdict import Apart, Counterexample, Equal, Method, Output, Refuted, State, Verdict, verdict_of
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.evolutions import Evolution, lacks_matrix
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import TOLERANCE, Phase
from qudit_dsl.circuit.wires import Wire

if TYPE_CHECKING:
    from concurrent.futures import Executor

_FEW_INPUTS = 1 << 20
_GATE_INPUTS_A_SECOND = 3e10
_FEW_WIRES = 12
_MANY_WIRES = 500
_FEW_STATES = 81
_SAVE_A_PROOF = (
    "To check an expansion of this circuit, use `expand --proof`. Or give the parameters values with `--set`."
)
_WORK_TO_LIST = 2 * SECOND
_MOST_FITS = 8
WORK_TO_SHRINK = 2 * SECOND
LONG_ATTEMPT = 100 * SECOND


class Claim(NamedTuple):
    """`left` equals `right`, phases included, on every input that the wires allow."""

    wires: Sequence[Wire]
    left: Sequence[Statement]
    right: Sequence[Statement]


def prove(claim: Claim, budget: Budget = DEFAULT_BUDGET, executor: Executor | None = None) -> Verdict:
    return advised(partial(verdict_on, claim), Effort(budget, executor))


def verdict_on(claim: Claim, effort: Effort, up_to_phase: bool = False) -> Verdict:
    return verdict_of(lambda effort: verdict_from(claim, *decide_phase(claim, effort, up_to_phase)), effort)


def verdict_from(claim: Claim, equal: Equal, angle: float, notes: Sequence[str] = ()) -> Verdict:
    but = f" up to the global phase {_phase_text(angle)}," if angle else ""
    verdict = Verdict(equal.method.outcome, f"equal on {scope_text(claim.wires)},{but} by {equal.method}", notes)
    verdict.error = equal.error
    return verdict


def decide_phase(claim: Claim, effort: Effort, up_to_phase: bool) -> tuple[Equal, float]:
    """With the angle of the global phase by which the right side is ahead, if one is allowed. May raise Refuted."""
    result = decide(claim, effort)
    if isinstance(result, Equal):
        return result, 0.0
    # The inputs that differ suggest a phase, and the claim with that phase is then decided as any other.
    examples = [_listed(result)]
    angle, distance = _fitted_phase(examples)
    with suppress(*() if up_to_phase else (Undecided, MemoryError)):
        while distance <= effort.tolerance and len(examples) <= _MOST_FITS:
            left = [*claim.left, Gate(Phase(1, 0, angle), (len(claim.wires),))]
            again = decide(Claim([*claim.wires, Wire("", 1)], left, claim.right), effort)
            if isinstance(again, Equal):
                if up_to_phase:
                    return again, angle
                advice = "To allow that, use `--up-to-phase` (in Python, `up_to_phase=True`)."
                reason = f"the two circuits differ by the global phase {_phase_text(angle)}"
                raise Refuted(reason, result._replace(advice=advice))
            examples.append(_listed(again)._replace(left=_turned(_listed(again).left, -angle)))
            angle, distance = _fitted_phase(examples)
    if not up_to_phase or result.distance is None:
        raise Refuted("the two circuits differ", result)
    notes = [f"That phase does not serve for {result.input_text(example.input[:-1])}." for example in examples[1:][-1:]]
    notes.append("The distance is taken at the global phase that fits best.")
    raise Refuted("the two circuits differ", result._replace(distance=distance), notes=notes)


def _listed(example: Counterexample) -> Counterexample:
    """Outputs of which only the overlap is known, in a basis that starts with the right side's."""
    if example.overlap is None:
        return example
    rest = max(1 - abs(example.overlap) ** 2, 0) ** 0.5
    return example._replace(left={(0,): example.overlap, (1,): rest * (rest > 1e-6)}, right={(0,): 1})


def _fitted_phase(examples: Sequence[Counterexample]) -> tuple[float, float]:
    """The angle midway between those that fit each input, and the distance that it leaves."""
    overlaps = [sum(e.right.get(state, 0) * a.conjugate() for state, a in e.left.items()) for e in examples]
    offsets = [cmath.phase(overlap * overlaps[0].conjugate()) for overlap in overlaps[1:]]
    angle = cmath.phase(overlaps[0]) + (min([0, *offsets]) + max([0, *offsets])) / 2
    return angle, max(_distance(_turned(example.left, angle), example.right) for example in examples)


def _turned(output: Output, angle: float) -> Output:
    return {state: amplitude * cmath.exp(1j * angle) for state, amplitude in output.items()}


def _phase_text(angle: float) -> str:
    return f"exp({angle / cmath.pi:.10g}·πi)"


def scope_text(wires: Sequence[Wire]) -> str:
    sizes = Counter(size for wire in wires if (size := len(wire.levels)) > 1)
    if not sizes:
        return "the one input"
    powers = " × ".join(f"{size}^{count}" if count > 1 else f"{size}" for size, count in sorted(sizes.items()))
    inputs = "promised inputs" if any(wire.promise for wire in wires) else "inputs"
    return f"all {prod(sizes.elements()):,} {inputs}" if sizes.total() <= 12 else f"all {powers} {inputs}"


def decide(claim: Claim, effort: Effort) -> Equal | Counterexample:
    """The method that shows the claim to hold, or an input on which it fails. May raise Undecided."""
    effort.tick(200)
    if (half := without_undoing(*claim, effort)) and isinstance(shown := decide(Claim(*half), effort), Equal):
        return shown
    if len(claim.wires) > _MANY_WIRES:
        from qudit_dsl.check.permutations.pieces import holds_by_pieces  # Few claims need it.

        if holds_by_pieces(*claim, effort):
            return Equal(Method.DIAGRAMS)
    wires, left, right = claim.wires, tokens_of(claim.left, effort), tokens_of(claim.right, effort)
    if left == right:
        return Equal(Method.SAME_GATES)
    tokens = left + right
    written = sorted(written_by(tokens))
    problem = Problem(left, right, [wire.dim for wire in wires], domains_of(wires, tokens), written)
    if unitaries_in(tokens):
        return _decide_amplitudes(problem, wires, effort)

    problem = problem._replace(compared=[wire for wire in written if not wires[wire].kind.ends_anywhere])
    is_long = len(wires) > _FEW_WIRES and len(tokens) > len(wires)
    # Diagrams do better with blocks and with many controls.
    is_narrow = is_long and all(len(t.controls) <= 2 * isinstance(t, Gate) for t in by_id(tokens).values())
    if is_narrow and (linear := decide_at_once(problem, wires, effort)):
        if isinstance(linear, Equal):
            return linear
        if (example := _counterexample(problem, wires, linear.input, effort)).wire is not None:
            return example
    soon = or_in_lockstep(problem, effort, partial(_search, problem)) if len(wires) > _FEW_WIRES else None
    if isinstance(soon, Equal):  # Two permutations that differ do so by a whole amplitude.
        return Equal(Method.LOCKSTEP)
    method, found = _search(problem, effort) if soon is None or isinstance(soon, Apart) else soon
    if found is None:
        return Equal(method)
    # Wires that were collapsed may hide a smaller input.
    if (uncollapsed := domains_of(wires, tokens, collapse=False)) != problem.domains:
        brief = effort.share(WORK_TO_SHRINK)
        with suppress(Undecided, MemoryError):
            found = _search(problem._replace(domains=uncollapsed), brief)[1] or found
    return _counterexample(problem, wires, found, effort)


def _search(problem: Problem, effort: Effort) -> tuple[Method, State | None]:
    """An input on which two permutation circuits differ: the smallest, if that can be found soon."""
    inputs = 2 ** min(sum(map(log2, map(len, problem.domains))), 200)
    seconds = inputs * (len(problem.left) + len(problem.right)) / _GATE_INPUTS_A_SECOND
    if inputs <= _FEW_INPUTS:
        return Method.BITS, bits.search(problem, effort)
    attempts = Attempts(problem, effort, Diagrams.search)
    if not is_shallow(problem):
        with suppress(GaveUp):
            return Method.DIAGRAMS, attempts.go_on(0)
    shown = next(filter(None, (_by_branches(problem, seeds, effort) for seeds in _likely_targets(problem))), None)
    if isinstance(shown, Equal):
        return Method.CASES, None
    if shown is not None:
        with suppress(GaveUp, MemoryError, Undecided):
            shown = attempts.go_on(WORK_TO_SHRINK) or shown
        return Method.CASES, shown
    # With an executor, nothing is known of how many inputs can be tried in the time.
    if seconds > effort.budget.seconds * (1000 if effort.executor else 1):
        return Method.DIAGRAMS, attempts.go_on()
    with suppress(GaveUp, MemoryError):
        return Method.DIAGRAMS, attempts.go_on(seconds * SECOND / 8)
    return Method.BITS, bits.search(problem, effort)


def _likely_targets(problem: Problem) -> list[set[int]]:
    """What the shorter side changes. Then also the sources of its sums, and the wires that the other side borrows."""
    shorter = [*by_id(min(problem.left, problem.right, key=len)).values()]
    tested = {wire for token in shorter for wire, _ in token.controls}
    acted_on = {wire for token in shorter if isinstance(token, Gate) for wire in token.wires}
    borrowed = {wire for wire in problem.compared if wire not in tested and len(problem.domains[wire]) > 1}
    first, second = written_by(shorter), acted_on | borrowed
    return [first, second] if first != second and len(second) <= len(tested) else [first]


def _by_branches(problem: Problem, seeds: set[int], effort: Effort, exactly: bool = False) -> Equal | State | None:
    """With the seeds among the targets. A state is an input that was run and differs. None if nothing is shown."""
    from qudit_dsl.check.branches.cases import decide_by_cases  # Few claims need these.
    from qudit_dsl.check.branches.sets import decide_by_sets
    from qudit_dsl.check.branches.splitting import Split, is_diagonal, targets_of

    tokens = [*problem.left, *problem.right]
    unitaries = unitaries_in(tokens)
    targets = targets_of(problem, seeds.union(*(gate.wires for gate in unitaries if not is_diagonal(gate))))
    used = written_by(tokens).union(wire for token in by_id(tokens).values() for wire, _ in token.controls)
    if all(wire in targets or len(problem.domains[wire]) == 1 for wire in used):
        return None
    with suppress(Undecided, MemoryError, GaveUp):
        split = Split(problem, targets, bool(unitaries), lambda *claim: decide(Claim(*claim), effort), effort.tolerance)
        if exactly:
            result = Attempts(split.rest, effort, partial(decide_by_sets, split)).go_on(LONG_ATTEMPT)
        else:
            result = decide_by_cases(split, effort)
        if isinstance(result, Equal):
            return result
        compared = range(len(problem.dims)) if unitaries else problem.compared
        for state in result:
            outputs = [output_of(sampled(side), problem.dims, state, effort) for side in problem[:2]]
            if (
                _distance(*({tuple([s[w] for w in compared]): a for s, a in out.items()} for out in outputs))
                > effort.tolerance
            ):
                return state
    effort.tick()
    return None


def _decide_amplitudes(problem: Problem, wires: Sequence[Wire], effort: Effort) -> Equal | Counterexample:
    """Garbage is compared like any wire here, since what it is left with can change what interferes."""
    concrete = problem._replace(left=sampled(problem.left), right=sampled(problem.right))
    search = partial(_search_amplitudes, problem, concrete)
    shown = None if is_quick(problem) else _at_width(problem, wires, search, effort)
    if not (isinstance(shown, Apart) and (example := _shown_apart(problem, wires, shown, effort))):
        found = search(effort) if shown is None or isinstance(shown, Apart) else shown
        if isinstance(found, Equal):
            return found
        values = sample_values([*problem.left, *problem.right])
        example = _counterexample(concrete, wires, found, effort)._replace(values=values)
    if example.wire is None and any(wires[wire].kind.ends_anywhere for wire in problem.compared):
        raise Undecided(
            "the circuits have amplitudes, and may differ only on garbage or burnable wires",
            "Restore those wires, and declare them `borrowed` or `clean`.",
        )
    return example


def _at_width(
    problem: Problem, wires: Sequence[Wire], search: Callable[[Effort], Equal | State], effort: Effort
) -> Equal | Apart | State | None:
    """By the methods that list no states, and failing those by running a few inputs, which can only refute."""
    if isinstance(shown := decide_at_once(problem, wires, effort), Equal) or (shown and not fits(problem)):
        return shown
    if fits(problem) and Columns(problem, effort).is_exact:  # It is worth the wait, for a proof with no rounding.
        return None
    if (found := or_in_lockstep(problem, effort, search)) is not None or not can_run_in_step(problem):
        return found
    brief = effort.share(LONG_ATTEMPT)
    with suppress(Undecided, MemoryError):
        for state in () if fits(problem) else sample_inputs(problem):
            if _distance(*(output_of(side, problem.dims, state, brief) for side in problem[:2])) > effort.tolerance:
                return state
    return None


def _shown_apart(problem: Problem, wires: Sequence[Wire], apart: Apart, effort: Effort) -> Counterexample | None:
    """With both outputs if they can be listed soon. None if no amplitude of theirs differs by the tolerance."""
    try:
        example = _counterexample(problem, wires, apart.input, effort.share(_WORK_TO_LIST))
    except (Undecided, MemoryError):
        names, distance = [wire.name for wire in wires], abs(apart.overlap - 1)
        return Counterexample(names, apart.input, {}, {}, None, distance=distance, overlap=apart.overlap)
    return example if _distance(example.left, example.right) > effort.tolerance else None


def _search_amplitudes(problem: Problem, concrete: Problem, effort: Effort) -> Equal | State:
    actions = {gate.action for gate in unitaries_in([*problem.left, *problem.right])}
    if (shown := _by_stand_in(Method.COUNTING, with_counters(problem), concrete, effort)) is not None:
        return shown
    if any(isinstance(each, Evolution) and (each.is_open or prod(each.dims) > _FEW_STATES) for each in actions):
        from qudit_dsl.check.amplitudes.generators import distance_for_all_values  # Few claims need it.

        bound = distance_for_all_values(problem, effort, partial(_from_nothing, problem, effort))
        if bound is not None:
            return Equal(Method.FLOATS, bound)
    recording = with_records(problem) if concrete != problem or not fits(problem) else None
    if (shown := _by_stand_in(Method.PATHS, recording, concrete, effort)) is not None:
        return shown

    is_wide = any(isinstance(each, Evolution) and prod(each.dims) > limits.MATRIX_SIZE.most for each in actions)
    columns = Columns(concrete, effort) if fits(problem) and not is_wide else None
    if columns is None or columns.is_slow or any(map(lacks_matrix, actions)):
        # First the targets are those of the shorter side, then as few as can be.
        written = written_by(min(problem.left, problem.right, key=len))
        for seeds, exactly in ((written, False), (set(), False), (set(), True)):
            if (shown := _by_branches(problem, seeds, effort, exactly)) is not None:
                return shown
    if columns is None and any(map(lacks_matrix, actions)):
        with suppress(Undecided):
            for state in sample_inputs(problem):
                outputs = [output_of(side, problem.dims, state, effort.share(_WORK_TO_LIST)) for side in concrete[:2]]
                if _distance(*outputs) > effort.tolerance:
                    return state
        raise Undecided("the circuits are too wide to compare through their generators", _SAVE_A_PROOF)
    columns = columns or Columns(concrete, effort)
    found = columns.search()
    if found is not None and columns.is_exact and effort.tolerance > TOLERANCE:  # They may yet be near enough.
        columns.is_exact = False
        found = columns.search()
    if found is not None:
        return found
    if any(map(lacks_matrix, actions)):
        rounding = "Large factors in open angles magnify rounding, and may need a higher `--tolerance`."
        raise Undecided(
            "the circuits agree for one sample of the parameters, which proves nothing", f"{_SAVE_A_PROOF} {rounding}"
        )
    if concrete != problem:
        raise Undecided(
            "the circuits agree for one sample of the unknown unitary, which proves nothing",
            "A proof for every unitary needs it on a wire that no other gate touches.",
        )
    return Equal(Method.EXACT if columns.is_exact else Method.FLOATS, columns.error)


def _by_stand_in(method: Method, simpler: Problem | None, concrete: Problem, effort: Effort) -> Equal | State | None:
    if simpler is None:
        return None
    if (found := _search(simpler, effort)[1]) is None:
        return Equal(method)
    found = tuple([level if level in own else own[0] for level, own in zip(found, concrete.domains)])
    differs = _distance(*(output_of(side, concrete.dims, found, effort) for side in concrete[:2])) > effort.tolerance
    return found if differs else None


def _from_nothing(problem: Problem, effort: Effort, gates: Sequence[Gate]) -> float:
    """How far some fixed gates may be from doing nothing, on any input."""
    with suppress(Undecided):
        result = decide(Claim([Wire("", dim) for dim in problem.dims], [], gates), effort)
        return result.error if isinstance(result, Equal) else inf
    return inf


def _counterexample(problem: Problem, wires: Sequence[Wire], found: State, effort: Effort) -> Counterexample:
    left, right = (output_of(side, problem.dims, found, effort) for side in (problem.left, problem.right))
    kept = (wire for wire in problem.compared if not wires[wire].kind.ends_anywhere)
    wire = next((w for w in kept if _distance(_chances(left, w), _chances(right, w)) > effort.tolerance), None)
    distance = _distance(left, right) if unitaries_in([*problem.left, *problem.right]) else None
    return Counterexample([wire.name for wire in wires], found, left, right, wire, distance=distance)


def _chances(output: Output, wire: int) -> Output:
    chances: defaultdict[State, complex] = defaultdict(complex)
    total = sum(abs(amplitude) ** 2 for amplitude in output.values())
    for state, amplitude in output.items():
        chances[state[wire : wire + 1]] += abs(amplitude) ** 2 / total
    return chances


def _distance(left: Output, right: Output) -> float:
    return max(abs(left.get(state, 0) - right.get(state, 0)) for state in {*left, *right})
