"""Read a data file as a labelled pandas frame."""

import os
from typing import Any

import pandas as pd


def read(path: str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    """Read a CSV file."""
    return pd.read_csv(path, **options)
