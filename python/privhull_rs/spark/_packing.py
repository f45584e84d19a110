"""Moves rows into buckets as blocks of Arrow bytes.

Spark pays for each row that it shuffles, sorts or hands to Python. Packed, a row is handed over
once, and a later pass over the buckets only copies memory.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import StructType

from ._jobs import arrow_only, binary_type, map_batches

_LEAST_BUCKETS = 16
# How many bytes of rows a task gathers before it deals them out.
_GATHERED = 1 << 24
_ODD = np.uint64(0x9E3779B97F4A7C15)


def pack(frame: DataFrame, names: list[str]) -> DataFrame:
    """Rows that agree on ``names`` share a bucket.

    Spark only hashes the keys. Which of them are equal is for a step to say, as on one machine.
    """
    partitions = str(frame.sparkSession.conf.get("spark.sql.shuffle.partitions"))
    buckets = max(int(partitions) if partitions.isdigit() else 200, _LEAST_BUCKETS)
    numbered = frame.withColumn("bucket", sql.pmod(sql.xxhash64(*names), sql.lit(buckets)))
    blocks = map_batches(numbered, partial(_blocks, binary_type(frame)), "bucket long, rows binary")
    return blocks.repartition("bucket")


@arrow_only()
def apply_in_buckets(
    packed: DataFrame, step: Callable[[int, pa.Table], pa.Table], schema: StructType | str
) -> DataFrame:
    """Runs ``step`` on each bucket's number and rows. Their order follows the partitions."""
    return packed.groupBy("bucket").applyInArrow(
        lambda key, blocks: step(key[0].as_py(), _unpack(blocks["rows"])), schema
    )


def check_large_types(frame: DataFrame) -> None:
    """With these on, PySpark 4.0.0 takes no bytes from a bucket. This tries it on no data."""
    if (binary := binary_type(frame)) == pa.binary():
        return
    packed = pack(frame.sparkSession.range(1, numPartitions=1), ["id"])
    try:
        apply_in_buckets(
            packed, lambda *_: pa.table({"b": pa.array([b""], binary)}), "b binary"
        ).collect()
    except (PySparkException, Py4JError) as error:
        raise RuntimeError(
            "this PySpark fails with spark.sql.execution.arrow.useLargeVarTypes, and nothing is "
            "spent; turn that off, or upgrade PySpark"
        ) from error


def in_order(table: pa.Table) -> pa.Table:
    """The rows in an order that does not depend on how they arrived.

    It is that of a hash of each row's numbers, and of all its cells where hashes are equal.
    """
    hashes = np.zeros(len(table), np.uint64)
    for column in table.columns:
        if pa.types.is_primitive(column.type):
            with np.errstate(all="ignore"):
                hashes ^= column.to_numpy().astype(np.float64).view(np.uint64)
            hashes = (hashes ^ (hashes >> np.uint64(32))) * _ODD
    order = np.argsort(hashes)
    hashes = hashes[order]
    repeats = hashes[1:] == hashes[:-1]
    tied = np.flatnonzero(np.append(repeats, False) | np.append(False, repeats))
    if len(tied):
        rows = table.take(order[tied]).add_column(0, "hash", pa.array(hashes[tied]))
        ranks = pc.sort_indices(rows, [(name, "ascending") for name in rows.column_names])
        order[tied] = order[tied][ranks.to_numpy()]
    return table.take(order)


def _blocks(binary: pa.DataType, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for table in _gathered(batches):
        numbers = table["bucket"].to_numpy()
        # NumPy sorts narrow integers in one pass.
        order = np.argsort(numbers.astype(np.min_scalar_type(numbers.max())), kind="stable")
        rows, counts = table.drop_columns("bucket").take(order), np.bincount(numbers)
        buckets, starts = np.flatnonzero(counts), np.cumsum(counts) - counts
        blocks = [_bytes(rows.slice(starts[b], counts[b])) for b in buckets]
        yield pa.record_batch(
            {"bucket": pa.array(buckets, "int64"), "rows": pa.array(blocks, binary)}
        )


def _gathered(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    held, size = [], 0
    for batch in filter(len, batches):
        held.append(batch)
        size += batch.nbytes
        if size >= _GATHERED:
            yield pa.Table.from_batches(held)
            held, size = [], 0
    if held:
        yield pa.Table.from_batches(held)


def _bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue().to_pybytes())


def _unpack(blocks: pa.ChunkedArray) -> pa.Table:
    """Blocks arrive in any order. Sorting them lets a seed repeat a call."""
    table = pa.concat_tables(
        pa.ipc.open_stream(block).read_all() for block in sorted(blocks.to_pylist())
    )
    # Spark labels instants with the session's zone, but takes them back only as UTC.
    for j, field in enumerate(table.schema):
        if getattr(field.type, "tz", None):
            utc = pa.timestamp(field.type.unit, "UTC")
            table = table.set_column(j, field.with_type(utc), table.column(j).cast(utc))
    return table
