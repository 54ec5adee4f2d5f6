"""The data for the rules that build unitaries and states with no ancilla. docs/unitaries.md explains the methods.

Nothing here is trusted: the checker compares each rewrite with the gate that it stands for.
"""
