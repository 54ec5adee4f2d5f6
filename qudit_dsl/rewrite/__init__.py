"""The engine: it matches rules, allocates ancillas, chooses by cost and instantiates the result."""
