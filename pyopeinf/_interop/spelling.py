"""Show the package's messages as an R user would write them. Every text for R passes here.

A `Message` brings its own wording for R. Other text, such as the notes of stored results, has only
its bare public names looked up in a table.
"""

import re

_FUNCTIONS = {
    "Episodes.from_frame": "episodes",
    "Episodes.from_arrays": "episodes_from_arrays",
    "NSAVE": "nsave",
    "SAVE": "save_value",
    "GreedyValue": "greedy_value",
    "SmoothedValue": "smoothed_value",
    "PolicyValue": "policy_value",
    "PolicySelection": "policy_selection",
    "TabularLearner": "tabular_learner",
    "LinearLearner": "linear_learner",
    "PooledLearner": "pooled_learner",
    "RegressorLearner": "regressor_learner",
    "TabularMDP": "tabular_mdp",
    "conf_int": "confint",
}
_NAMES = {
    **{f"{python}(": f"{r}(" for python, r in _FUNCTIONS.items()},
    **{python: f"{r}()" for python, r in _FUNCTIONS.items()},
    "Tree(": "tree_class(",
    "None of": "None of",
    "None": "NULL",
    "True": "TRUE",
    "False": "FALSE",
    "nan": "NA",
    "NaN": "NA",
    "NaT": "NA",
    "<NA>": "NA",
    "inf": "Inf",
}

# Labels and column names come in quotes, and stay as they are. An apostrophe opens no quote.
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")(?!\w)"""
# A word takes in its dots and slashes, so that a part of a path or of a longer name is not found.
_WORD = r"None of\b|<NA>|[\w/\\]+(?:\.\w[\w/\\]*)*\(?|\.\w+"
_TOKEN = re.compile(f"{_QUOTED}|{_WORD}")


def in_r_spelling(message: str) -> str:
    text = getattr(message, "in_r", message)
    return _TOKEN.sub(lambda token: _NAMES.get(token[0], token[0]), text)
