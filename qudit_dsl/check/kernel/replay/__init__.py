"""Replaying a derivation: does the engine's account of an expansion lead from the program to the output?

The proof is an induction over `steps`, none of which may rest on itself. A step's gate equals the gates of its
body, given what its wires promise. `allocation` confirms those promises at each use, so each of the body's gates may
be replaced by its own expansion. `edits` replays the clean-ups and `swaps` the routing, `instantiation` adds the steps
up to the flat circuit, and `well_formed` keeps out gates that have no meaning.
"""
