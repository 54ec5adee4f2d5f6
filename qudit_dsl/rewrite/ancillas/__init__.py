"""Ancilla allocation: which wires a gate may use as ancillas, and which it gets."""
