"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import logging
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from uav_planner.model import InputError

MAX_BYTES = 2_000_000

_log = logging.getLogger(__name__)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949)]


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file, row or key in front of any InputError from the block."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def require_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(f"is larger than the limit of {max_bytes / 1e6:g} MB")


def read_start(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    data = read_start(path, max_bytes + 1)
    require_size(len(data), max_bytes)
    return data


def files_beside(path: Path, suffixes: Iterable[str]) -> dict[str, Path]:
    """Those with its stem and these endings, which old programs write in capitals."""
    return {
        suffix: file
        for suffix in suffixes
        for ending in (suffix.upper(), suffix)
        if os.path.isfile(file := path.with_name(path.stem + ending))
    }


def read_text(path: Path, encoding: str | None = None) -> str:
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("is a workbook or an archive, not text")
    return decoded(data, path, encoding)


def decoded(data: bytes, path: Path, encoding: str | None = None) -> str:
    """A file's text, with plain line ends and no byte-order mark."""
    encoding = encoding or encoding_of(data, path)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    except UnicodeError:
        raise InputError(f"is not {encoding} text; name its encoding with --encoding") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("is not a text file")
    if not text.strip():
        raise InputError("is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if 3 * start.count(0) > len(start):  # Latin letters in UTF-16 have one zero byte each
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        loose = data.decode("utf-8", "replace")
        if loose.count("\ufffd") == 1 and not loose.replace("\ufffd", "").isascii():
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line}: one byte is not UTF-8, unlike the rest; mend it, or give --encoding"
            ) from None
        encoding = _code_page(data)
        _log.warning(
            "%s: not UTF-8, read as %s; if names look wrong, give --encoding", path, encoding
        )
        return encoding
    return "utf-8"


def _code_page(data: bytes) -> str:
    try:
        from charset_normalizer import from_bytes
    except ImportError:
        return "cp1252"
    # Only the lines with letters beyond ASCII say anything about the code page.
    telling = b"\n".join(line for line in data.splitlines() if not line.isascii())
    pages = {
        page: match
        for page in _CODE_PAGES
        if (match := from_bytes(telling, cp_isolation=[page]).best())
    }
    western = telling.decode("cp1252", "replace")
    # A few accents among plain letters cannot tell the Latin pages apart. Western is commonest.
    accents = [letter for letter in western if not letter.isascii()]
    runs = any(not any(map(str.isascii, western[at : at + 3])) for at in range(len(western) - 2))
    if not pages or (not runs and all(c.isalpha() or c in "°–—’€\xa0" for c in accents)):  # noqa: RUF001
        return "cp1252"
    return min(pages, key=lambda page: (pages[page].chaos, -pages[page].coherence))


def require_writable(path: Path) -> None:
    """Refuse an output path before the work that would fill it."""
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block succeeds."""
    target = Path(os.path.realpath(path))  # write through a link, not over it
    draft = target.with_name(f".{secrets.token_hex(4)}-draft{path.suffix}")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is not a regular file")
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as draft:
        draft.write_text(text, encoding="utf-8")
