"""Statements and declarations to gates on wires."""
