"""The words of verdicts, counterexamples and advice. Nothing here is trusted to decide that a claim holds."""
