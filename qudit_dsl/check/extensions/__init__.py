"""Trusted methods beyond the kernel, for circuits that are too wide for it. A verdict names each one that it used.

Each has one function `by_…`, which takes a claim and may give a `Theorem`. Its module says why that is sound.
"""
