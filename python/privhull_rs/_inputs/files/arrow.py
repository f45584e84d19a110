"""Parquet and Feather files, whose columns declare their types."""

from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

from ..quantities import Kind
from ..tables import Table, read_table
from ..tables.storage import each, unpack
from .header import Layout
from .source import Source, library


class ArrowFile(Source):
    def __init__(self, file: BinaryIO, layout: Layout, form: str) -> None:
        with library(form, "parquet"):
            import pyarrow as pa
            import pyarrow.parquet

            if form == "Parquet":
                # In nanoseconds, the timestamps of Spark and Hive wrap round after the year 2262.
                parquet = pa.parquet.ParquetFile(file, coerce_int96_timestamp_unit="us")
                schema, self._read = parquet.schema_arrow, parquet.read
            else:
                feather = pa.ipc.open_file(file)
                schema, self._read = feather.schema, lambda _: feather.read_all()
        # pandas stores an index that has no name under this one.
        header = ["" if name.startswith("__index_level_") else name for name in schema.names]
        super().__init__(header, layout, form)
        for j in self.positions + self.key_positions:
            if pa.types.is_null(schema[j].type):
                raise ValueError(f"column {header[j]!r} has type null, so no row can be read")
        self.key_kinds = [_key_kind(schema[j].type) for j in self.key_positions]
        empty = {header[j]: pa.nulls(0, schema[j].type) for j in self.positions}
        self._declared = read_table(empty).columns if empty else ()

    def kinds(self, stated: Sequence[Kind | None]) -> list[Kind | None]:
        return [column.kind for column in self._declared]

    def read(self, kinds: Sequence[Kind]) -> tuple[Table, list[list[str | None]]]:
        with library(self.description, "parquet"):
            table = self._read(list(self.names + self.key_names))
            keys = list(map(_keys, map(table.column, self.key_names), self.spellers))
        if not self.names:
            return Table((), table.num_rows), keys
        return read_table(table.select(self.names)), keys


def _key_kind(dtype: Any) -> str | None:
    import pyarrow as pa

    dtype = dtype.value_type if pa.types.is_dictionary(dtype) else dtype
    if pa.types.is_timestamp(dtype):
        try:
            pa.array([0], dtype).to_pylist()
        except (ValueError, LookupError):
            raise ValueError(f"a key is in the unknown zone {dtype.tz}; install tzdata") from None
    if pa.types.is_integer(dtype) or pa.types.is_boolean(dtype):
        return "whole number"
    stored = unpack(pa.nulls(0, dtype))
    form = stored and stored.form
    if form in ("number", "decimal"):
        return "number"
    return form if form in ("date", "time of day", "duration") else None


def _keys(column: Any, spell: Callable[[object], str | None]) -> list[str | None]:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_float32(column.type):  # Its owner sees 0.1, not 0.10000000149.
        column = column.cast("string").cast("float64")

    def spelled(cells: Any) -> list[str | None]:
        return each(lambda part: list(map(spell, part.to_pylist())), cells)

    if not (pa.types.is_temporal(column.type) or pa.types.is_integer(column.type)):
        return spelled(column)
    coded = column.combine_chunks().dictionary_encode()
    texts = [*spelled(coded.dictionary), None]
    return [texts[code] for code in coded.indices.fill_null(-1).to_numpy().tolist()]
