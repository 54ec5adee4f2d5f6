"""Making small circuits take the ways that only wide ones do, and making tactics lie."""

from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from unittest.mock import patch

from qudit_dsl.check.extensions import counting, densities, generators, miter, path_sums, tableau
from qudit_dsl.check.extensions.branches import cases, splitting
from qudit_dsl.check.kernel import bits, columns, congruence, diagrams, inference, measurements
from qudit_dsl.check.kernel.theorems import Apart, Disproof, Refuted
from qudit_dsl.check.report.counterexamples import Counterexample
from qudit_dsl.check.tactics.search import decide
from qudit_dsl.check.tactics.table import TACTICS
from qudit_dsl.circuit.wires import Kind

WIDE = ("permuting.FEW_INPUTS", "table._FEW_WIRES", "table._FEW_ENTRIES", "goals.LITTLE_WORK", "goals.MOST_EXACT_WORK")
WAYS, BY_AN_EXPANSION, LYING = ["as it is", "wide", "wide"], "by an expansion", "lying"


def changed(change):
    """`change` gives the rows that stand in for each tactic."""
    return patch.dict(TACTICS, {kind: [new for old in rows for new in change(old)] for kind, rows in TACTICS.items()})


def without(*words):
    return changed(lambda tactic: [] if any(word in tactic.name for word in words) else [tactic])


@contextmanager
def forced(way, random, flags):
    """`flags` are those of the expansion that is compared, if one is."""

    def as_if_wide(tactic):
        if "in brief" in tactic.name or (random.random() < 0.15 and tactic.name != "same gates"):
            return []
        return [tactic._replace(when=bool) if tactic.name in ("uncomputation", "relations") else tactic]

    def lying(tactic):
        return [tactic._replace(when=bool, run=partial(lie, random))] * (random.random() < 0.5) + [tactic]

    with ExitStack() as stack:
        for name in {"wide": WIDE, BY_AN_EXPANSION: ["bridges.WORK_FIRST"]}.get(way, ()):
            stack.enter_context(patch(f"qudit_dsl.check.tactics.{name}", 0))
        stack.enter_context(patch("qudit_dsl.check.report.advice._WORK", 0))  # Advice changes no verdict.
        # To guess the flags of an expansion takes seconds.
        stack.enter_context(patch("qudit_dsl.api.bridging._guesses", lambda *_: [flags] * (way == BY_AN_EXPANSION)))
        if way in ("wide", LYING):
            stack.enter_context(changed(lying if way == LYING else as_if_wide))
        yield


_is_lying = [False]


def lie(random, goal, effort):
    """A random input or refutation, a true theorem about another claim, or a rule with random hints and premises."""
    if _is_lying[0]:  # A lie's own premises are proved honestly, so that it has real theorems to misuse.
        return None
    claim = goal.claim
    state = tuple(random.randrange(wire.dim) for wire in claim.wires)
    match random.randrange(8):
        case 0:
            return [state]
        case 1:
            raise Refuted("a lie", Counterexample([wire.name for wire in claim.wires], state, {}, {}, 0))
        case 2:
            return Disproof(easier(random, claim), Apart(state, 0))
    _is_lying[0] = True
    try:
        with suppress(Exception):  # Many of these do not even apply.
            return random.choice(misuses(random, claim, effort))()
        return None
    finally:
        _is_lying[0] = False


def easier(random, claim):
    ignored = [wire._replace(kind=Kind.GARBAGE, promise=wire.levels) for wire in claim.wires]
    return random.choice(
        [
            replace(claim, right=claim.left),
            replace(claim, left=claim.right),
            replace(claim, wires=[wire._replace(promise=wire.levels[:1]) for wire in claim.wires]),
            replace(claim, wires=ignored),
            replace(claim, wires=ignored, as_channels=True),
            replace(claim, up_to_phase=True),
            replace(claim, up_to_order=True),
        ]
    )


def misuses(random, claim, effort):
    def prove(claim, effort):
        return decide(easier(random, claim) if random.random() < 0.6 else claim, effort)

    def some(count):
        return random.sample(range(count), random.choice([count, count, random.randint(0, count)]))

    width, (left, right) = len(claim.wires), (some(len(side)) for side in claim.gates)
    parts = [(left[:1], right[:1]), (left[1:], right[1:])]
    dims, same = [wire.dim for wire in claim.wires], replace(claim, right=claim.left)
    return [
        *[lambda: decide(easier(random, claim), effort)] * 6,
        lambda: inference.chained(decide(same, effort), prove(claim, effort)),
        lambda: inference.chained(decide(same, effort), decide(replace(claim, left=claim.right), effort)),
        lambda: inference.symmetric(prove(replace(claim, left=claim.right, right=claim.left), effort)),
        lambda: inference.embedded(prove(claim, effort), dims, some(width)),
        lambda: inference.up_to_phase(claim, random.choice([0, 0.4, -0.4]), 0.0, prove, effort),
        lambda: inference.up_to_order(claim, some(width), prove, effort),
        lambda: inference.by_uncomputation(claim, prove, effort),
        lambda: congruence.by_parts(claim, parts, prove, effort),
        lambda: congruence.Cores(claim, effort).theorem(prove, effort),
        lambda: measurements.by_deferring(claim, prove, effort),
        lambda: measurements.without_closing(claim, prove, effort),
        lambda: measurements.by_dephasing(claim, prove, effort),
        lambda: as_proposal(bits.by_bits(claim, effort)),
        lambda: as_proposal(
            diagrams.by_diagrams(claim, [diagrams.Attempt(some(width), (0, left), (1, right))], effort)
        ),
        lambda: as_proposal(columns.by_columns(claim, random.random() < 0.5, effort)),
        lambda: counting.by_counting(claim, prove, effort),
        lambda: generators.by_generators(claim, prove, effort),
        lambda: cases.by_cases(splitting.Split(claim, set(some(width)[:1]), prove, effort), effort),
        *(partial(by, claim, effort) for by in (miter.by_miter, path_sums.by_path_sums, tableau.by_tableau)),
        lambda: densities.by_densities(claim, effort),
    ]


def as_proposal(found):
    return [found] if isinstance(found, tuple) else found
