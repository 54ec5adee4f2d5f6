"""The functions that programs and rules may call."""
