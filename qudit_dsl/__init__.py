"""Qudit circuits: write them, expand them by rules, and prove the result."""
