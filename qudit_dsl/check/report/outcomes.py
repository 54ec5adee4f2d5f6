"""How a difference between two channels reads: an input, an outcome, and what each side leaves with it."""

from __future__ import annotations

from itertools import islice

from qudit_dsl.check.extensions.densities import Unequal
from qudit_dsl.check.report.counterexamples import Counterexample
from qudit_dsl.check.simulation.mixtures import Result
from qudit_dsl.errors import counted
from qudit_dsl.thresholds import TOLERANCE

_SHOWN_OUTCOMES, _SHOWN_STATES = 24, 3


def example_of(names: list[str], unequal: Unequal) -> Counterexample:
    start, digits, results, distance, values = unequal
    left, right = (result.states[0][1] if result.states else {} for result in results)
    example = Counterexample(names, min(start), left, right, None, ("first", "second"), distance, outcome=digits)
    lines = [f"input:    {example.output_text(start)}"]
    lines += [f"with:     {' '.join(map('{0[0]}={0[1]}'.format, values.items()))}"] * bool(values)
    shown = digits if len(digits) <= _SHOWN_OUTCOMES else {name: digit for name, digit in digits.items() if digit}
    listed = [f"{name}={digit}" for name, digit in islice(shown.items(), _SHOWN_OUTCOMES)]
    listed += ["…"] if len(shown) > _SHOWN_OUTCOMES else ["(any other is 0)"] * (shown is not digits)
    lines += [f"outcome:  {' '.join(listed)}"] * bool(listed)
    lines += [f"{label + ':':10}{_told(result, example)}" for label, result in zip(example.labels, results)]
    is_likelier = abs(results[0].probability - results[1].probability) > TOLERANCE
    what = "the probability of this outcome" if is_likelier else "the state that they leave"
    return example._replace(values=values, told=(*lines, f"They differ in {what}."))


def _told(result: Result, example: Counterexample) -> str:
    states = [
        f"{example.output_text(state)}{f' (chance {chance:.6g})' * (len(result.states) > 1)}"
        for chance, state in result.states[:_SHOWN_STATES]
    ]
    more = len(result.states) - len(states)
    leaving = " or ".join(states + [counted(more, "more state")] * (more > 0))
    return f"probability {result.probability:.11g}{', leaving ' * bool(states)}{leaving}"
