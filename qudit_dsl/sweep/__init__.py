"""The instances of a rule that `qdt check` proves."""
