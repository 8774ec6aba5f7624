"""What a summary says of a budget."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from pyopeinf._data.values import show
from pyopeinf._inference.parameters import GAIN_OVER_RANDOM, TREATED
from pyopeinf._records.study import FinalFit
from pyopeinf._results.formats import Section, p_value_text

if TYPE_CHECKING:
    from pyopeinf._results.summary import Report

_NUMBERS = ["estimate", "std_error", "lower", "upper", "lower_bound"]


def add_budget(report: "Report", table: pd.DataFrame, final: FinalFit) -> None:
    assert final.rule is not None
    assert final.price is not None
    share, gain = table.loc[TREATED, _NUMBERS[:-1]], table.loc[GAIN_OVER_RANDOM]
    rows = [
        [TREATED, *map("{:.4f}".format, share), "", ""],
        [GAIN_OVER_RANDOM, *map(report.number, gain[_NUMBERS]), p_value_text(gain["p_value"])],
    ]
    header = ["", "estimate", "std err", *report.limits, "lower bound", "p-value"]
    report.sections.append(Section("The share treated, and the gain from tailoring", header, rows))
    default, budget = show(final.rule._labels.default_action), report.study.options["budget"]
    report.meanings += [
        f"{TREATED}: the share of the available decisions at which the learned policies take an "
        f"action other than {default}. Each kept within the budget of {budget:g} on its own "
        "training episodes, so on others it may treat a little more or less.",
        f"{GAIN_OVER_RANDOM}: value minus that of giving the best single treatment to the same "
        "share at random. This is the gain from choosing whom to treat, and with what.",
    ]
    if not final.price:
        report.meanings.append(
            "On all episodes the budget does not bind: by the fitted effects, treating more would "
            "not help."
        )
    elif final.tree is not None:
        report.meanings.append(
            "On all episodes the budget binds: the tree's leaves are treated in order of their "
            "mean effects, and the last perhaps at random. For the probabilities, use the fit's "
            'predict with kind="probability", or the rule\'s to_dict.'
        )
    elif math.isfinite(final.price):
        report.meanings.append(
            "On all episodes the budget binds at a threshold of "
            f"{final.price:.3g}: the rule treats where the fitted effect is larger, and at random "
            "where it is equal. For those probabilities, use the fit's predict with "
            'kind="probability", or the rule\'s to_dict.'
        )
