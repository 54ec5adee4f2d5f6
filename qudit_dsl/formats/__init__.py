"""Pictures, and the ways in and out of Cirq, MQT Qudits and BQSKit."""
