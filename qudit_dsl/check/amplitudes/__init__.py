"""Decides whether two circuits with unitaries are equal.

`stand_ins` puts permutation gates in place of the unitaries, in such a way that equal stand-ins mean equal
circuits, whatever the matrices. That serves any width, but a failure shows nothing. `columns` works out every
column of both matrices, exactly or in floating point, and so serves only a few wires.
"""
