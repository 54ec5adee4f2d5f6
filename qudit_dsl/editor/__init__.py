"""Help while a circuit or a rule is being written: highlighting, the language server, and notebooks."""
