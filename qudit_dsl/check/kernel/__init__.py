"""The code that every verdict trusts. Only it and `extensions/` make a `Theorem`, as in an LCF-style prover.

Read `theorems` first. An *evaluator* proves a claim outright: `bits`, `diagrams` and `columns`. A *rule of inference*
makes a theorem from others: `inference`, `congruence`, `measurements` and `ancillas`. `replay/` proves an expansion
from its derivation, and `wire_matching` says which claim two programs make. docs/proofs.md states each rule.

A rule takes hints from its caller, and a function that proves its premises. It trusts neither.
"""
