"""The search for a proof. None of it is trusted: it only calls the kernel and the extensions with hints.

`table` has the tactics for a claim as it stands. Around those, `wire_orders` and `global_phases` look for what a claim
leaves free, and `bridges` goes by way of an expansion.
"""
