"""A table small enough to check by eye, and the reader of its columns."""

import pandas as pd

from pyopeinf import Episodes

COLUMNS = {"id": "id", "time": "t", "state": "s", "action": "a", "reward": "r"}


def build(table, **options):
    return Episodes.from_frame(table, **(COLUMNS | options))


def small(**columns):
    """Two episodes of three rows."""
    base = {
        "id": ["p", "p", "p", "q", "q", "q"],
        "t": [1, 2, 3, 1, 2, 3],
        "s": ["lo", "hi", "lo", "hi", "lo", "hi"],
        "a": [0, 1, 0, 0, 1, 1],
        "r": [1.0, 2.0, 3.0, 4.0, 5.0, 6.0],
    }
    return pd.DataFrame(base | columns)
