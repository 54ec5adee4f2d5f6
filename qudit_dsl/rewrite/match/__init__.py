"""Which rules fit a gate, or a run of gates."""
