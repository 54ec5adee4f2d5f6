"""What every run would work out again, kept in the user's own cache folder. It is safe to delete."""

from __future__ import annotations

import logging
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from lark import Lark, logger

from qudit_dsl.errors import QuditError
from qudit_dsl.files import write_whole

Value = TypeVar("Value")


_is_off = False


def keep_nothing() -> None:
    """For a process that must write no file."""
    global _is_off
    _is_off = True


def cache_file(name: str) -> Path | None:
    """None where there is no folder that only this user can write to, since what is kept there is trusted."""
    if _is_off:
        return None
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qudit_dsl"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if shared else folder / name


def stored_parser(name: str, build: Callable[..., Lark]) -> Lark:
    """Building the tables takes longer than most runs, so Lark keeps them."""
    logger.setLevel(logging.CRITICAL)  # A damaged cache is rebuilt, which needs no word.
    path = cache_file(name)
    with suppress(OSError):
        return build(cache=str(path) if path else False)
    return build()


def stored(name: str, key: object, make: Callable[[], Value]) -> Value:
    """What `make` gave last time, if the key is still the same."""
    path = cache_file(name)
    if path is None:
        return make()
    with suppress(Exception):  # Missing, damaged or from another version: it is made again.
        old_key, value = pickle.loads(path.read_bytes())
        if old_key == key:
            return value  # type: ignore[no-any-return]
    value = make()
    with suppress(QuditError):
        write_whole({path: [pickle.dumps((key, value))]})
    return value
