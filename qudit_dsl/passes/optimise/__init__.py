"""Passes that look for a cheaper circuit."""
