"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
import signal
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import combinations
from pathlib import Path

from qudit_dsl import limits
from qudit_dsl.errors import QuditError, Source

_PACKAGE = Path(__file__).parent
# A checkout keeps grammar/ and rules/ at its top, and a wheel carries them inside the package.
SHIPPED = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

# UTF-32 comes first, since one of its marks starts with one of UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_there(path: Path) -> bool:
    """Unlike `Path.exists`, this never raises, whatever the name."""
    return os.path.exists(path)


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise QuditError(f"cannot read {path}: it is not a file", ["Name a file."])
        limits.FILE_SIZE.enforce(status.st_size)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise QuditError(f"cannot read {path}: {_reason(error)}", ["Check the name and the folder."]) from None


def read_source(path: str | os.PathLike[str]) -> Source:
    """The text of a file, or of standard input for `-`."""
    if str(path) == "-":
        data = sys.stdin.buffer.read(limits.FILE_SIZE.most + 1)
        limits.FILE_SIZE.enforce(len(data))
        return Source("<stdin>", decode(_unpacked(data, "<stdin>")))
    return Source(str(path), decode(_unpacked(read_bytes(Path(path)), str(path))))


def _unpacked(data: bytes, name: str) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    import gzip
    import io
    import zlib

    pieces, size = [], 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while piece := stream.read(1 << 24):
                limits.FILE_SIZE.enforce(size := size + len(piece))
                pieces.append(piece)
    except (OSError, EOFError, zlib.error):
        raise QuditError(f"{name} is compressed with gzip, and damaged", ["Save it again."]) from None
    return b"".join(pieces)


def decode(data: bytes) -> str:
    """Text with plain line ends."""
    return plain_lines(characters(data))


def characters(data: bytes) -> str:
    """From UTF-8, UTF-16, UTF-32 or a legacy code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Code is ASCII, so a wrong guess at the code page can only garble comments.
        return data.decode(encoding or "cp1252", errors="replace")


def plain_lines(text: str) -> str:
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else text.replace("\u2028", "\n").replace("\u2029", "\n")


def require_distinct(paths: Mapping[str, Path | None]) -> None:
    """Refuse to write over the input, or two results to one file."""
    named = [(role, path) for role, path in paths.items() if path is not None]
    for (role, path), (other_role, other) in combinations(named, 2):
        if _is_same(path, other):
            mend = "Choose another name, so that nothing is lost."
            raise QuditError(f"{role} and {other_role} are the same file, {other}", [mend])


def _is_same(first: Path, second: Path) -> bool:
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        names = os.path.realpath(first), os.path.realpath(second)
        # Of two files that are yet to be made, nothing tells whether the disk will ignore their case.
        return not any(map(os.path.exists, names)) and names[0].casefold() == names[1].casefold()


def write_whole(files: Mapping[Path, Iterable[str | bytes]]) -> None:
    """Write each file from its pieces. None is replaced until all have been written."""
    with _drafts() as drafts:
        for path, pieces in files.items():
            with _reported(path):
                if path.exists() and not path.is_file():
                    _write(path, pieces)  # A device or a pipe cannot be replaced.
                    continue
                final = Path(os.path.realpath(path))
                draft = drafts[final] = final.with_name(f".{os.urandom(6).hex()}.partial")
                _write(draft, pieces)
                if final.exists():
                    draft.chmod(stat.S_IMODE(final.stat().st_mode))
        for final, draft in drafts.items():
            with _reported(final):
                draft.replace(final)


@contextmanager
def _drafts() -> Iterator[dict[Path, Path]]:
    """The draft of each file. Those that are left are removed, even if a signal ends the process."""
    drafts: dict[Path, Path] = {}

    def remove() -> None:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()

    def end(number: int, _frame: object) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    caught = []
    with suppress(ValueError):  # Only the main thread may catch signals.
        for number in filter(None, [getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP", "SIGQUIT")]):
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, end)
                caught.append(number)
    try:
        yield drafts
    finally:
        remove()
        for number in caught:
            signal.signal(number, signal.SIG_DFL)


def _write(path: Path, pieces: Iterable[str | bytes]) -> None:
    with path.open("wb") as stream:
        for piece in pieces:
            stream.write(piece.encode() if isinstance(piece, str) else piece)


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise QuditError(
            f"cannot write {path}: {_reason(error)}", ["Check that the folder exists and has room."]
        ) from None


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
