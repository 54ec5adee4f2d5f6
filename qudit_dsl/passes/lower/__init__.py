"""Passes that turn gates into the machine's own."""
