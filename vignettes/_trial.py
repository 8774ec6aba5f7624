"""Choose between the real Drink Less trial and the synthetic one, and say which is in use."""

import os

import pandas as pd
from matplotlib.figure import Figure

import pyopeinf as ope

REAL = bool(os.environ.get("PYOPEINF_DRINKLESS"))
QUICK = os.environ.get("PYOPEINF_QUICK") == "1"

_SYNTHETIC = "SYNTHETIC DATA: not the Drink Less trial"


def load_trial() -> pd.DataFrame:
    if QUICK:
        print("QUICK RUN: reduced in size, so the numbers differ from those in the text.")
    if REAL:
        print("Data: the real Drink Less trial (Bell et al. 2023).")
        return ope.datasets.load_drinkless()
    print(f"*** {_SYNTHETIC} ***")
    print("Nothing below says anything about the real app. To use the real trial, set")
    print("PYOPEINF_DRINKLESS to the path of its file (see docs/datasets.md).")
    return ope.datasets.simulate_drinkless()


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    label = "" if REAL else " [SYNTHETIC DATA]"
    print(f"{title}{label}\n{table.to_string(float_format='{:.3f}'.format, na_rep='')}\n")


def stamp(figure: Figure) -> None:
    """Put the source in the picture, which may be copied without its text."""
    if REAL:
        figure.supxlabel("Data: Drink Less trial, Bell et al. (2023)", size="x-small", color="0.4")
    else:
        figure.suptitle(_SYNTHETIC, color="firebrick", weight="bold")
