"""MQT Qudits: its files, which are DITQASM, and its objects."""
