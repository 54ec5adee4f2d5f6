"""Asking `analysis` in a process of its own, which is ended if it takes too long and started again when needed."""

from __future__ import annotations

import asyncio
import json
import os
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from contextlib import suppress
from pathlib import Path
from typing import Any

_SECONDS_TO_START = 60
_SECONDS_TO_WIND_UP = 1
_LONGEST_ANSWER = 1 << 24


class Worker:
    def __init__(self) -> None:
        self._process: Process | None = None
        self._turn = asyncio.Lock()

    async def ask(self, question: list[Any], seconds: float) -> list[Any] | None:
        """None if no answer comes in time. If the caller is cancelled, the work is ended unless it is nearly done."""
        is_wanted = asyncio.get_running_loop().create_future()
        try:
            return await asyncio.shield(self._answer(question, seconds, is_wanted))
        finally:
            is_wanted.cancel()

    async def _answer(self, question: list[Any], seconds: float, is_wanted: asyncio.Future[Any]) -> list[Any] | None:
        async with self._turn:
            try:
                process = self._process or await asyncio.wait_for(self._start(), _SECONDS_TO_START)
                if is_wanted.done():
                    return None
                asking = asyncio.ensure_future(self._exchange(process, question))
                await asyncio.wait([asking, is_wanted], timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
                return await asyncio.wait_for(asking, _SECONDS_TO_WIND_UP)
            except (TimeoutError, OSError, ValueError):
                self.end()
                return None

    async def _start(self) -> Process:
        # The package is found where this one is, and never in the folder that is being edited.
        paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
        command = sys.executable, "-B", "-P", "-m", f"{__package__}.analysis"
        self._process = process = await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment, limit=_LONGEST_ANSWER
        )
        assert process.stdout
        await process.stdout.readline()
        return process

    async def _exchange(self, process: Process, question: list[Any]) -> list[Any]:
        assert process.stdin and process.stdout
        process.stdin.write(json.dumps(question).encode() + b"\n")
        return list(json.loads(await process.stdout.readline()))

    def end(self) -> None:
        if self._process:
            with suppress(ProcessLookupError, RuntimeError):
                self._process.kill()
        self._process = None
