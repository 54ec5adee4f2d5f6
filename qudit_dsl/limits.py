"""Sizes past which input is refused. docs/limits.md lists them."""

from typing import NamedTuple

from qudit_dsl.errors import QuditError


class Limit(NamedTuple):
    name: str
    most: int
    unit: str
    mend: str

    def enforce(self, size: int) -> None:
        if size > self.most:
            raise self.error()

    def error(self) -> QuditError:
        return QuditError(f"this is past the limit on {self.name}: {self.most:,} {self.unit}", [self.mend])


PROOF_SECONDS = 300.0
PROOF_MEGABYTES = 2048

# What `qdt check` covers of a rule, unless it is told otherwise.
SWEEP_SIZE = 8
SWEEP_VALUES = 64

DIMENSION = Limit("dimension", 256, "levels", "Use more wires with fewer levels.")
WIRES = Limit("wires", 1_000_000, "wires", "Declare fewer wires.")
SITES = Limit("sites", 100_000, "sites", "Name only the part of the machine that is needed.")
NESTING = Limit("nesting", 150, "levels", "Name inner parts with `let` or `gate`.")
MACRO_DEPTH = Limit(
    "macro depth", 100_000, "calls", "A macro that calls itself needs a case that stops: `if n > 0 { … }`."
)
MACRO_FORMS = Limit("macro calls", 300_000, "different calls", "Check that the recursion stops soon enough.")
RULE_DEPTH = Limit("rule depth", 12_000, "rewrites", "Give a rule that leads to itself a guard that stops it.")
LOOP_WORK = Limit("loop work", 50_000_000, "turns", "Check the bounds of the loop.")
NUMBER_SIZE = Limit("number size", 14_000, "bits", "Reduce as you go: `pow(a, b, m)` is a ** b mod m.")
LIST_SIZE = Limit("list size", 5_000_000, "items", "Loop over a `range` instead of building the list.")
TABLE_SIZE = Limit("table size", 2_000_000, "states", "Build a wide function from `exchange` or from macros.")
LOOKUP_SIZE = Limit("lookup size", 20_000_000, "input states times output levels", "Look up fewer wires at a time.")
OPEN_OUTPUTS = Limit("open outputs", 2_000_000, "outputs that the rows allow", "Fill in some of the `-` and `*`.")
POLYNOMIAL_SIZE = Limit("polynomial size", 100_000, "terms", "Add it in parts, or write it as a `lookup`.")
MATRIX_SIZE = Limit("matrix size", 2_200, "rows", "Split the unitary into gates on fewer wires.")
OPERATOR_SIZE = Limit("operator size", 100_000, "terms", "Split it into several `evolve`.")
OPERATOR_WIDTH = Limit("operator width", 2_000, "wires", "Give `evolve` only the wires that a term acts on.")
HAMILTONIAN_SIZE = Limit("a Hamiltonian as one matrix", 256, "rows", "Write it as a sum of `tensor` products.")
PARAMETERS = Limit("parameters", 100_000, "in one list", "Declare fewer.")
STATE_SIZE = Limit("state size", 2_000, "amplitudes that are not 0", "Up to 60,000 basis states, any state will do.")
OUTCOMES = Limit("outcomes", 300_000, "in one run", "Measure fewer wires, or sample the circuit with Cirq's simulator.")
CONDITION_SIZE = Limit(
    "a test on outcomes", 4_096, "cases", "Test fewer outcomes at a time, or join tests only by `and`."
)
FILE_SIZE = Limit("file size", 1_000_000_000, "bytes", "Split the circuit into several files.")
PROGRAM_SIZE = Limit("program size", 100_000_000, "gates and controls", "Split the circuit into parts.")
OPENQASM_SIZE = Limit("OpenQASM size", 500_000, "qubits and gates", "Split the circuit into several files.")
OUTPUT_SIZE = Limit("output size", 100_000_000, "gates", "`qdt count` still counts it without expanding.")
