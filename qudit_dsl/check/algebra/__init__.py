"""Methods for wide circuits that list no states: each follows a structure that the gates keep."""
