"""What expressions work out to: numbers, wires, polynomials and tests, with their arithmetic."""
