"""Which spare wires each gate may have as ancillas."""
