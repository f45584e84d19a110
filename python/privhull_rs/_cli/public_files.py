"""Tables of public arguments. Unlike in the data, a fault in one of their rows is an error."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from .._inputs.files.formats import open_source
from .._inputs.files.header import Layout
from .._inputs.files.source import RowSource, Source


@contextmanager
def rereadable(path: str, private_path: str) -> Iterator[str | None]:
    """The path of a copy, if ``path`` is a pipe and so can be read only once."""
    if os.path.isfile(path) or path == private_path:
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = os.path.join(folder, os.path.basename(path) or "table")
        with click.open_file(path, "rb") as pipe, open(copy, "wb") as file:
            shutil.copyfileobj(pipe, file)
        yield copy


@contextmanager
def open_public(
    flag: str, path: str, names: Sequence[str], private_path: str, copy: str | None = None
) -> Iterator[Source]:
    """The file with the columns ``names`` as its keys. Any error says which file it is about."""
    paths = (path, private_path)
    if path == private_path or (all(map(os.path.isfile, paths)) and os.path.samefile(*paths)):
        raise click.UsageError(f"the keys in FILE are private, so it cannot be {flag}")
    try:
        with open_source(copy or path, Layout(keys=tuple(names), dimension=0)) as source:
            yield source
    except ValueError as error:
        raise ValueError(f"in {flag} {path}: {error}") from None


def filled_rows(source: Source) -> Iterator[tuple[int, tuple[str | None, ...]]]:
    """The line and the keys of each row that has any."""
    rows: list[tuple[int, tuple[str | None, ...]]] = []
    if isinstance(source, RowSource):
        for block in source.blocks(source.key_positions):
            for i, cause in block.faults.items():
                raise ValueError(f"line {block.lines[i]}: {cause}")
            cells = zip(*source.contents(block, [])[1], strict=True)
            rows += zip(block.lines, cells, strict=True)
    else:
        rows += enumerate(zip(*source.read([])[1], strict=True), 1)
    return (row for row in rows if any(row[1]))
