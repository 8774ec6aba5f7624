"""What summaries and plots say of subgroups, moderators and later outcomes."""

from typing import Any

import pandas as pd

from pyopeinf._data.labels import levels_of
from pyopeinf._data.values import count, show
from pyopeinf._inference.wald import WaldTest
from pyopeinf._records.study import Study


def label_words(label: Any) -> str:
    return label if isinstance(label, str) else show(label)


def group_names(index: pd.Index) -> list[str]:
    """Name each row's group. The last level of the index is the parameter."""
    levels = zip(index.names[:-1], levels_of(index), strict=False)
    parts = [[f"{name} = {label_words(label)}" for label in level] for name, level in levels]
    return [", ".join(row) for row in zip(*parts, strict=True)]


def effect_label(study: Study, link: str, separator: str = " ") -> str:
    what = (
        f"ratio to the {study.comparator}"
        if link == "log"
        else f"improvement over {study.comparator}"
    )
    n = study.rewards_counted
    over = f" over {count(n, 'decision')}" * (n > 1)
    return f"{what}{separator}({study.labels.reward_column}{over})"


def wald_text(test: WaldTest) -> str:
    p_value = "p < 0.001" if test.pvalue < 0.001 else f"p = {test.pvalue:.3f}"
    return f"Joint test that {test.hypothesis}: {p_value}"
