"""Case splitting alone, with the targets that a test names."""

from contextlib import suppress

from qudit_dsl.check.extensions.branches.cases import by_cases
from qudit_dsl.check.extensions.branches.sets import by_sets
from qudit_dsl.check.extensions.branches.splitting import Split
from qudit_dsl.check.kernel.budget import Undecided
from qudit_dsl.check.kernel.theorems import Theorem
from qudit_dsl.check.tactics.search import decide
from qudit_dsl.check.tactics.variable_orders import attempts


def by_branches(claim, seeds, effort, exactly=False):
    """How the claim was shown, or None."""
    with suppress(Undecided):
        split = Split(claim, seeds, decide, effort)
        found = by_sets(split, attempts(split.rest, effort), effort) if exactly else by_cases(split, effort)
        return found.equal if isinstance(found, Theorem) else None
    return None
