"""Opening a data file: decompressing it, telling its format from its first bytes, hashing it."""

import hashlib
import re
import shutil
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, TYPE_CHECKING

from .. import progress
from ..errors import DataError, ProbitmissError, UsageError
from ..phrases import suggestion
from ..request.reading import Reading
from .encodings import chunks_of, known_encoding

# Nothing slow is imported here, so that hashing starts while numpy loads.
if TYPE_CHECKING:
    from .base import Reader, Wanted
    from .table import Table

_COMPRESSION = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ": "lzma"}


@dataclass(frozen=True)
class _Format:
    name: str
    signature: bytes
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()


_FORMATS = {
    "dta": _Format("Stata", rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01", (".dta",), ("encoding",)),
    "sav": _Format("SPSS", rb"\$FL[23]", (".sav", ".zsav"), ("encoding",)),
    "por": _Format("SPSS portable", rb".{0,200}SPSS PORT FILE|.{400,520}SPSSPORT", (".por",)),
    "sas7bdat": _Format("SAS", rb"\0{12}\xc2\xea\x81\x60", (".sas7bdat",), ("encoding",)),
    "xport": _Format("SAS transport", rb"HEADER RECORD\*{7}LIB", (".xpt",), ("encoding",)),
    "parquet": _Format("Parquet", rb"PAR1[^ -~]", (".parquet", ".pq")),
    "xlsx": _Format("Excel", rb"PK\x03\x04", (".xlsx", ".xlsm"), ("sheet", "decimal")),
    "text": _Format("delimited text", rb"", (), ("sep", "decimal", "encoding")),
}
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old-style (.xls) or password-protected workbook. Save it as .xlsx",
    rb".{8}ENCRYPTED": "password-protected. Save it again without a password",
}


class Dataset:
    """An open file: its header, and its columns on request."""

    def __init__(self, reader: "Reader", failure: str, sha256: Future[str]) -> None:
        self.header = reader.header
        self._reader, self._failure, self._sha256 = reader, failure, sha256

    def read(self, wanted: "Wanted") -> "Table":
        with _explained(self._failure), progress.task("Reading"):
            return replace(self._reader.read(wanted), sha256=self._sha256.result())


@contextmanager
def _explained(failure: str) -> Iterator[None]:
    """The libraries raise anything from KeyError to struct.error on a damaged file."""
    try:
        yield
    except (ProbitmissError, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"{failure} ({error or type(error).__name__}). It may be damaged or cut short: "
            "copy or save it again."
        ) from error


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    for chunk in chunks_of(path):
        digest.update(chunk)
    return digest.hexdigest()


def _spool(stream: IO[bytes], target: Path) -> Path:
    with target.open("wb") as file, progress.task("Reading"):
        shutil.copyfileobj(stream, file)
    return target


def _seekable(source: str, scratch: Path) -> Path:
    """A regular file with the source's bytes: pipes are copied, as readers look twice."""
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise UsageError("DATA is '-', but nothing is piped to standard input.")
        return _spool(sys.stdin.buffer, scratch / "input")
    path = Path(source)
    try:
        with path.open("rb") as file:
            return path if path.is_file() else _spool(file, scratch / "input")
    except OSError as error:
        if path.is_dir() or "*" in source:
            raise DataError(
                f"{source} is a folder or pattern, not a file. Name one file, or fit all "
                "the parts with --scheduler local."
            ) from error
        hint = ""
        if isinstance(error, FileNotFoundError) and path.parent.is_dir():
            hint = suggestion(path.name, (entry.name for entry in path.parent.iterdir()))
        raise DataError(
            f"Cannot read {source}: {error.strerror}.{hint or ' Check the path.'}"
        ) from error


def _format_of(path: Path, source: str) -> str:
    start = _first_bytes(path)
    for signature, description in _UNREADABLE.items():
        if re.match(signature, start, re.DOTALL):
            raise DataError(f"{source} is {description}.")
    kind = next(k for k, f in _FORMATS.items() if re.match(f.signature, start, re.DOTALL))
    suffix = Path(source.lower().removesuffix(".gz")).suffix
    claimed = next((f for f in _FORMATS.values() if suffix in f.suffixes), None)
    if claimed and kind == "text":
        raise DataError(
            f"{source} has the suffix of {claimed.name} files but does not begin like one. "
            "If it is delimited text, rename it to end in .csv; if not, it is damaged."
        )
    return kind


def _reader(kind: str, path: Path, reading: Reading, scratch: Path, pool: Executor) -> "Reader":
    """Each reader is imported only when needed, as its library is slow to load."""
    if kind == "text":
        from .delimited import DelimitedReader

        return DelimitedReader(path, reading, scratch, pool)
    if kind == "dta":
        from .stata import StataFileReader

        return StataFileReader(path, reading)
    if kind == "xlsx":
        from .excel import ExcelReader

        return ExcelReader(path, reading)
    if kind == "parquet":
        from .arrow import ParquetReader

        return ParquetReader(path)
    from .readstat import ReadStatReader

    return ReadStatReader(path, reading, kind)


@contextmanager
def open_dataset(source: str, reading: Reading) -> Iterator[Dataset]:
    """Open a path, or '-' for standard input."""
    if reading.decimal not in (None, ".", ","):
        raise UsageError("--decimal must be . or ,")
    if reading.encoding is not None:
        known_encoding(reading.encoding)
    with TemporaryDirectory(prefix="probitmiss-") as folder, ThreadPoolExecutor(2) as pool:
        scratch = Path(folder)
        path = _seekable(source, scratch)
        sha256 = pool.submit(_sha256, path)
        for signature, module in _COMPRESSION.items():
            if re.match(signature, _first_bytes(path)):
                with (
                    _explained(f"Cannot unpack {source}"),
                    import_module(module).open(path) as file,
                ):
                    path = _spool(file, scratch / module)
        kind = _format_of(path, source)
        for option in ("sep", "decimal", "encoding", "sheet"):
            if getattr(reading, option) is not None and option not in _FORMATS[kind].options:
                raise UsageError(
                    f"--{option} does not apply to {_FORMATS[kind].name} files. Leave it out."
                )
        failure = f"Cannot read {source} as {_FORMATS[kind].name} data"
        with _explained(failure):
            reader = _reader(kind, path, reading, scratch, pool)
        yield Dataset(reader, failure, sha256)
