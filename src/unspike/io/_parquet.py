"""A Parquet file as CSV text for the table reader, through `pyarrow`."""

import io

from unspike._core.errors import ReadError, require
from unspike.io._library import as_read_error
from unspike.io._source import MAX_BYTES, UNPACKS_TOO_LARGE, check_rows

_CELLS_AT_ONCE = 2**16


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1\x15")


def parquet_as_csv(data: bytes) -> bytes:
    """Columns of lists, records and raw bytes are left out."""
    arrow, parquet, csv = (require(f"pyarrow{name}", "lab") for name in ("", ".parquet", ".csv"))
    text = io.BytesIO()
    with as_read_error("the Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        check_rows(file.metadata.num_rows)
        names = [
            field.name
            for field in file.schema_arrow
            if not arrow.types.is_nested(field.type) and "binary" not in str(field.type)
        ]
        if not names or not file.metadata.num_rows:
            raise ReadError("the Parquet file has no column of plain values; export it as CSV")
        for batch in file.iter_batches(_CELLS_AT_ONCE // len(names) + 1, columns=names):
            # A duration would be written as a count, with no unit.
            units = [
                f" ({f.type.unit})" if arrow.types.is_duration(f.type) else "" for f in batch.schema
            ]
            headed = batch.rename_columns([*map(str.__add__, batch.schema.names, units)])
            csv.write_csv(headed, text, csv.WriteOptions(include_header=not text.tell()))
            if text.tell() > MAX_BYTES:
                raise ReadError(UNPACKS_TOO_LARGE)
    return text.getvalue()
