"""From a source of data to the sample that one or more requests share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from .. import progress
from ..errors import UsageError
from ..language.expressions import uses_row_numbers
from ..language.names import Names
from ..phrases import listed
from ..readers.base import Reader
from ..readers.columns import read_columns
from ..readers.files import open_dataset
from ..request.reading import Reading
from ..request.resolution import Request
from ..sample.assembly import Account, Keep, build_sample
from ..sample.blocks import Sample
from ..sample.parts import LocalParts
from ..sample.roles import assign_roles


@dataclass(frozen=True)
class Loaded:
    sample: Sample
    account: Account
    reading: Reading


def _kept_values(requests: Sequence[Request]) -> Keep:
    if any("margins" in request.options for request in requests):
        return "all"
    return "w" if any(request.method.needs_values for request in requests) else "none"


def load(reader: Reader, reading: Reading, requests: Sequence[Request]) -> Loaded:
    """The `requests` differ only in their methods and in the options that those take."""
    names = Names(reader.header)
    roles = assign_roles(max(requests, key=lambda request: len(request.model.aux)), names)
    tables = LocalParts([read_columns(reader, names, reading, roles.categorical)])
    with progress.task("Preparing"):
        return Loaded(*build_sample(tables, roles, _kept_values(requests)), reading)


@contextmanager
def load_on_dask(files: list[str], reading: Reading, request: Request) -> Iterator[Loaded]:
    from ..sample import dask_parts

    with open_dataset(files[0], reading) as first:
        names = Names(first.header)
    roles = assign_roles(request, names)
    if roles.where and uses_row_numbers(roles.where):
        raise UsageError("_n is not available with --scheduler, as parts have no common order.")
    with dask_parts.connect(request.options["scheduler"]) as client:
        tables = dask_parts.tables_on(client, files, list(names.used), reading, roles.categorical)
        sample, account = build_sample(tables, roles, _kept_values([request]))
        if (discrete := sample.design.discrete_w) and request.method.name == "ml":
            raise UsageError(
                f"With --scheduler, --method ml takes continuous W only, and {listed(discrete)} "
                "is discrete. Use --method efficient, or fit one file in memory."
            )
        yield Loaded(sample, account, reading)
