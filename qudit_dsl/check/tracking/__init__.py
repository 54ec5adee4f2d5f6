"""Decides what a wire holds at some place in a circuit, without trying the inputs.

A circuit's output is a sum over paths of basis states. `numbering` states only what is true along every path,
so it is true of the sum. Where it cannot tell, `evaluating` puts the question as a claim.
"""
