"""Every threshold for floats, from the finest up. The numbers compared are entries of unitaries, or angles."""

NO_CHANCE = 1e-20
"""A probability below this is the square of an amplitude that is within the tolerance of 0."""

FLOAT_ERROR = 2.0**-52
"""The gap between floats at 1. No file of floats says more exactly than this what it means."""

LAST_DIGIT = 1e-15
"""What a few operations on floats get wrong."""

NOISE = 1e-14
"""What is left of 0 after a product of small matrices. A number below it is taken for 0."""

RUN_NOISE = 1e-13
"""The same after a short run of gates or a decomposition. Numbers this close were meant to be equal."""

BLOCK_NOISE = 2e-13
"""The same after the gates of a block, which resynthesis multiplies out."""

NEGLIGIBLE = 1e-12
"""What one rewrite may drop. The checker adds it up, and allows a hundred times as much in all."""

TOLERANCE = 1e-10
"""How far the amplitudes of two circuits may differ, unless `--tolerance` says otherwise."""

NEAR = 1e-9
"""For quick tests and guesses. It is above the tolerance, so a test at this distance loses nothing that would pass."""

DISTINCT = 1e-6
"""Numbers this far apart differ by no accident of rounding, and it is safe to divide by their difference."""

SINGLE_PRECISION = 1e-5
"""How far from unitary single precision, or six or seven digits, may leave a matrix."""

PROMISING = 1e-4
"""A numerical fit that comes this close is likely to converge if it is given more steps."""
