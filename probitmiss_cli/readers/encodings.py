"""Getting text as UTF-8, whatever it was saved in."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from ..errors import DataError, UsageError
from ..phrases import quoted

CHUNK = 1 << 22
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = bytes(error.object[error.start : error.start + 1])
    # Five bytes are undefined, and one of them in a comment must not stop a fit.
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


# Byte by byte, so that one stray byte does not garble the rest of a UTF-8 file.
OR_WINDOWS_1252 = "probitmiss-cp1252"
codecs.register_error(OR_WINDOWS_1252, _as_windows_1252)


def known_encoding(name: str) -> str:
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError) as error:
        raise UsageError(
            f"--encoding {quoted(name)} is not an encoding. Try utf-8, cp1252 or utf-16."
        ) from error


def decode_loosely(raw: bytes, encoding: str | None) -> str:
    """Text from a format that does not say how it is encoded, or says so wrongly."""
    return raw.decode(encoding or "utf-8", OR_WINDOWS_1252)


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    odd, even = start[1::2].count(0), start[::2].count(0)
    if max(odd, even) > len(start) / 4 and min(odd, even) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def chunks_of(path: Path, offset: int = 0) -> Iterator[bytes]:
    """A file's bytes, in pieces large enough that a background thread seldom waits for the
    interpreter lock, and small enough that the allocator keeps little of them."""
    with path.open("rb") as file:
        file.seek(offset)
        while chunk := file.read(CHUNK):
            yield chunk


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in chunks_of(path):
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def as_utf8(path: Path, encoding: str | None, scratch: Path, notes: list[str]) -> Path:
    """The file itself if it is UTF-8, and otherwise a converted copy in `scratch`."""
    with path.open("rb") as file:
        start = file.read(4096)
    encoding = known_encoding(encoding) if encoding else _marked_encoding(start)
    if encoding is None and len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise DataError(
            "The file is neither text nor a Stata, SPSS, SAS, Excel or Parquet file. "
            "Save it in one of those formats, or give --encoding if it is text."
        )
    if encoding in (None, "utf-8") and _is_utf8(path):
        return path
    errors = "strict"
    if encoding is None:
        encoding, errors = "utf-8", OR_WINDOWS_1252
        notes.append(
            "The file is not UTF-8, so it was read as Windows-1252 (cp1252). "
            "If names or labels look wrong, give --encoding."
        )
    copy = scratch / "utf8"
    try:
        with (
            path.open(encoding=encoding, errors=errors, newline="") as source,
            copy.open("w", encoding="utf-8", newline="") as target,
        ):
            while text := source.read(CHUNK):
                target.write(text)
    except UnicodeError as error:
        raise DataError(
            f"The file is not valid {encoding} text. Give the right --encoding, such as cp1252."
        ) from error
    return copy
