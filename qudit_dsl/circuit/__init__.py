"""Wires, gates and what they mean. The engine and the checker share this and nothing else."""
