"""Clifford circuits and stabiliser states at a prime dimension, in few sums."""
