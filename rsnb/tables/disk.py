"""Reading and writing files: size limits, encodings, and writes that never leave half a file."""

import codecs
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.tables.code_pages import latin_code_page

PathLike: TypeAlias = str | os.PathLike[str]
MEGABYTE = 2**20
SMALL_FILE = 10 * MEGABYTE  # the limit of problem files and input tables
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
REPLACE_WAITS = (0.05, 0.2, 0.5)  # seconds; on Windows a virus scanner holds a fresh file for a moment
LOCKED = "it is read-only, or open in another program such as a spreadsheet."
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gb18030"]


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ProblemError(f"expected the path of a file; got {checks.shown(path)}.")
    return Path(os.path.expanduser(path))


def check_size(size: int, limit: int, what: str = "the file") -> None:
    if size > limit:
        named = f"{limit // 2**30} GB" if limit >= 2**30 else f"{limit // MEGABYTE} MB"
        raise ProblemError(f"{what} is larger than the limit of {named}.")


@contextmanager
def reading(path: PathLike, limit: int) -> Iterator[BinaryIO]:
    """An open file. Every `ProblemError` raised meanwhile names it."""
    path = as_path(path)
    with checks.within(path):
        try:
            with open(path, "rb") as file:
                check_size(os.fstat(file.fileno()).st_size, limit)
                yield file
        except OSError as error:
            raise ProblemError(f"cannot read it: {error.strerror or error}.") from None


def encoding_of(data: bytes) -> str:
    """From the byte-order mark, the zero bytes of UTF-16, or mostly valid UTF-8; otherwise a Windows code page."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    damaged = text.count("\ufffd") - data.count("\ufffd".encode())
    if 3 * damaged <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    # Latin text has its accents mostly one by one. Other scripts have whole words of such bytes.
    latin, misfits = latin_code_page(data)
    if misfits and (words := re.findall(rb"[\x80-\xff]{4}[^\n]{0,200}", data[: SMALL_FILE // 100])):
        from charset_normalizer import from_bytes

        if guess := from_bytes(b"\n".join(words), cp_isolation=OTHER_SCRIPTS).best():
            return guess.encoding
    return latin


def decoded(data: bytes) -> str:
    """Text with plain line ends."""
    try:
        text = data.decode(encoding_of(data + b"\n"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ProblemError(f"line {line} is not {error.encoding} text; save the file as UTF-8.") from None
    if "\0" in text:
        raise ProblemError("this is not a text file.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole and on disk."""
    path = Path(os.path.realpath(as_path(path)))
    draft = path.parent / f".rsnb-{secrets.token_hex(6)}.tmp"
    try:
        if path.exists() and not path.is_file():
            raise ProblemError(f"{path}: cannot write it: it is not an ordinary file.")
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            # Windows has only the read-only mode, with which the draft could be neither moved nor removed.
            if path.exists() and os.name != "nt":
                shutil.copymode(path, draft)
            _replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ProblemError(f"{path}: cannot write it: {error.strerror or error}.") from None


def _replace(draft: Path, path: Path) -> None:
    for wait in (*REPLACE_WAITS, None):
        try:
            os.replace(draft, path)
            return
        except PermissionError:
            if wait is None:
                raise ProblemError(f"{path}: cannot write it: {LOCKED}") from None
            time.sleep(wait)


def _identity(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _is_locked(path: Path) -> bool:
    """Only Windows refuses to replace a file that is open elsewhere."""
    try:
        if os.name == "nt" and path.is_file():
            open(path, "r+b").close()
    except PermissionError:
        return True
    return False


def check_writable(outputs: list[str], sources: list[str]) -> None:
    """Before a long run: the outputs can be written, and would replace neither each other nor what is read."""
    taken = [_identity(as_path(path)) for path in sources]
    for path in map(as_path, outputs):
        if _identity(path) in taken:
            raise ProblemError(f"{path}: cannot write it: this command already uses that file.")
        if path.is_dir() or not os.access(path.absolute().parent, os.W_OK):
            raise ProblemError(f"{path}: cannot write it: it is a folder, or its folder is missing or read-only.")
        if _is_locked(path):
            raise ProblemError(f"{path}: cannot write it: {LOCKED}")
        taken.append(_identity(path))


def check_version(version: object, newest: int) -> None:
    if checks.whole("the format version", version) > newest:
        raise ProblemError(f"it has format version {version}, and this rsnb reads up to {newest}. Upgrade rsnb.")
