"""Choosing the cheapest of the rules that fit, and saying why."""
