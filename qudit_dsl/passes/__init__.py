"""The passes. `schedule.py` says which run, and in which order."""
