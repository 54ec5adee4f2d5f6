"""`%%qdt name`: a notebook's cell as a circuit."""

from __future__ import annotations

import keyword
from pathlib import Path
from typing import Any

from qudit_dsl.api.circuits import Circuit
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.files import plain_lines
from qudit_dsl.language.programs import read_program


def add_magic(shell: Any) -> None:
    from IPython.core.error import UsageError

    def qdt(line: str, cell: str) -> Circuit:
        """Read the cell as a circuit, draw it, and bind it to the name that follows `%%qdt`."""
        name = line.partition("#")[0].strip()
        if name and (not name.isidentifier() or keyword.iskeyword(name)):
            raise UsageError(f"`{name}` cannot name a circuit. Write one Python name, as in `%%qdt toffoli`.")
        try:  # With a blank first line, so that lines have the numbers that the cell shows.
            circuit = Circuit(read_program(Source("<cell>", "\n" + plain_lines(cell)), Path()))
        except QuditError as error:  # IPython shows this kind without a traceback.
            raise UsageError(str(error).removeprefix("error: ")) from None
        if name:
            shell.user_ns[name] = circuit
        return circuit

    shell.register_magic_function(qdt, "cell")
