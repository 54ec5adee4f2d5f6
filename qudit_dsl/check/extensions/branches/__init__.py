"""Case splitting, for wide circuits in which many wires only settle which gates act on the others, as in a ladder.

Under `H t if x == 0` there are two cases, however long `x` is: the branch `H t`, and the empty one.

`splitting` parts the wires into targets and the rest, which only permute and never depend on a target. So on a basis
state of the rest, a circuit is one list of gates on the targets: a branch. Two circuits are equal if they permute
the rest alike, and each branch that can occur is equal, which is a small claim. `cases` lists the branches of a tree
or ladder from what each wire may hold, and may list too many but never too few. `sets` lists them exactly, by
decision diagrams. Neither refutes: they only name inputs that are worth running.
"""
