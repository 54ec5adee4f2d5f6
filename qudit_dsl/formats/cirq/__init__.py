"""Cirq: its circuit objects, and its JSON."""
