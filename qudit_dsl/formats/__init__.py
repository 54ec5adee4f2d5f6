"""Pictures, and the ways in and out of other tools' circuits and files."""
