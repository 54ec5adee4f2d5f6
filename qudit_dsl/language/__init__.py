"""Text to circuits and rules."""
