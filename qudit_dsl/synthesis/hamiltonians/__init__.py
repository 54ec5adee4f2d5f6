"""The mathematics of `evolve`. Each function gives nothing if the gate lacks the structure that it looks for."""
