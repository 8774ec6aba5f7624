"""A simulated trial as a frame, and as other programs would write it."""

import io

import numpy as np
import pandas as pd

from pyopeinf import Episodes

ROLES = {"id": "who", "time": "day", "state": "busy", "action": "sent", "reward": "opened"}


def trial(*, n_episodes=60, length=10, seed=0):
    rng = np.random.default_rng(seed)
    n_rows = n_episodes * length
    busy, sent = rng.integers(2, size=(2, n_rows))
    return pd.DataFrame(
        {
            "who": np.repeat(np.arange(n_episodes), length),
            "day": np.tile(np.arange(length), n_episodes),
            "busy": busy,
            "sent": sent,
            "opened": (rng.random(n_rows) < np.where(busy == 0, 0.2 + 0.4 * sent, 0.3)) * 1,
        }
    )


def read(frame, **options):
    return Episodes.from_frame(frame, **(ROLES | options))


def with_cells(frame, *, column, value, rows=(7,)):
    return frame.assign(
        **{column: frame[column].astype(object).mask(frame.index.isin(rows), value)}
    )


def through_csv(frame):
    """Read back by a reader that knows no marker of missing values."""
    return pd.read_csv(io.StringIO(frame.to_csv(index=False)), keep_default_na=False)
