"""Passes that suit a circuit to a coupling map: placement and routing."""
