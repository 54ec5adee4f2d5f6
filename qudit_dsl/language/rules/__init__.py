"""Rule files: rules, their patterns, and the gates of a machine."""
