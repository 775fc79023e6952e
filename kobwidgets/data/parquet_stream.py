"""A Parquet file or folder, a batch of rows at a time."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from kobwidgets.errors import KobError

# About this many values are in memory at a time.
BATCH = 1 << 22


class ParquetRows:
    """Folders such as ``year=1985/`` give a column too."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.dataset = ds.dataset(path, format="parquet", partitioning="hive")
        except (OSError, pa.ArrowException) as error:
            raise self._unreadable(error) from None
        if not self.dataset.files:
            raise KobError(f"{path} holds no Parquet files. Pass a folder of them, or one file.")
        self.columns = pd.Index(self.dataset.schema.names)
        stored = json.loads((self.dataset.schema.metadata or {}).get(b"PANDAS_ATTRS", b"{}"))
        self.attrs = {key: stored[key] for key in ("labels", "value_labels", "source") if key in stored}
        self.attrs["origin"] = {"path": str(path), "options": {}}

    def _unreadable(self, error: Exception) -> KobError:
        reason = "it does not exist" if isinstance(error, FileNotFoundError) else str(error).splitlines()[0]
        return KobError(f"{self.path} cannot be read as Parquet: {reason}. Check the path, or save the file again.")

    def frames(self, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        try:
            for fragment in self.dataset.get_fragments():
                keys = {k: v for k, v in ds.get_partition_keys(fragment.partition_expression).items() if k in columns}
                # The dataset's own scanner reads far ahead of its consumer, and pre-buffering keeps whole files.
                with pq.ParquetFile(fragment.path, pre_buffer=False, buffer_size=1 << 20) as file:
                    stored = [name for name in columns if name in file.schema_arrow.names]
                    if lacking := set(columns) - {*stored, *keys}:
                        raise KobError(
                            f"{fragment.path} has no column {min(lacking)}. Give all files the same columns."
                        )
                    for batch in file.iter_batches(max(1024, BATCH // len(columns)), columns=stored):
                        frame = batch.replace_schema_metadata().to_pandas(split_blocks=True)
                        for name in keys.keys() - stored:
                            frame[name] = keys[name]
                        yield frame
        except (OSError, pa.ArrowException) as error:
            raise self._unreadable(error) from None
