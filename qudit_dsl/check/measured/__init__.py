"""Circuits that measure or reset. Two are equal if each outcome has the same probability and leaves the same state.

`following` runs one, branch by branch. `densities` compares two in that way on all inputs at once, and finds the
outcome that differs. `pieces` shows wide or long ones equal through claims with no measurement. `comparing` picks.
"""
