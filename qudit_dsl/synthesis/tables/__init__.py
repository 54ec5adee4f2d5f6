"""Reversible functions given as tables: the structure in them, and the data for building those that have none.

A function that finds nothing gives an empty tuple, which a rule's guard tests.
"""
