"""The Python interface. `qudit_dsl` itself lists what is public."""
