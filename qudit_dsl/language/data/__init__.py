"""Tables and matrices, from lists and from files."""
