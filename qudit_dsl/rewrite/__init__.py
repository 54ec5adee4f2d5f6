"""The engine: it matches rules, lends ancillas, chooses by cost and stamps out the result."""
