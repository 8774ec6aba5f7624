"""Read the trial's data frame from an RDS file."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._errors import DataError
from pyopeinf._jobs.caught_warnings import recording
from pyopeinf.datasets._trial import KNOWN_COLUMNS

MAGIC = (b"X\n\0", b"B\n\x02\0", b"B\n\x03\0", b"A\n2\n", b"A\n3\n", b"A\r\n2\r\n", b"A\r\n3\r\n")


def read_rds(content: bytes) -> pd.DataFrame:
    """Return the data frame in an uncompressed RDS file, indexed by R's row numbers."""
    import rdata

    try:
        with recording():  # It warns of every class that it does not know, such as a tibble.
            # The message texts mix two encodings. Latin-1 decodes both, and they are not used.
            frame = rdata.read_rds(
                BytesIO(content),
                default_encoding="latin1",
                force_default_encoding=True,
                constructor_dict={"data.frame": _data_frame, "factor": _factor_labels},
            )
    except Exception as error:  # On a damaged file, rdata raises errors of many kinds.
        raise DataError(
            f"It begins as an RDS file, but is damaged or cut off ({error!r})."
        ) from error
    if not isinstance(frame, pd.DataFrame):
        raise DataError("It is an RDS file, but does not hold a data frame.")
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _data_frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> pd.DataFrame:
    """Keep only the names of the columns that are not used, since they may be of any type."""
    cells = {
        name: pd.Series(np.ma.asarray(values).tolist() if name in KNOWN_COLUMNS else [])
        for name, values in columns.items()
    }
    # A repeated name stays repeated, so that it is refused. rdata would keep the last column.
    return pd.DataFrame(cells)[list(attributes["names"])].rename(columns=str)


def _factor_labels(codes: Any, attributes: Mapping[str, Any]) -> Any:
    """Return each row's label. rdata's own conversion fails where NA is a level."""
    return np.array([None, *attributes["levels"]], dtype=object)[np.ma.filled(codes, 0)]
