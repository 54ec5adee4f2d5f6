"""Decides whether two circuits of permutation gates agree on every input, and if not, finds the smallest.

`evaluator` runs both on all inputs at once: for each wire and level, it holds the set of inputs on which the
wire is at that level. `bits` and `diagrams` are two exact ways to hold such sets, so no input is left out and
nothing is rounded. `stretches` marks parts of a circuit to be run once for each level of one wire.
"""
