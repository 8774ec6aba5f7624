"""The package's messages as an R user would write them. Every text that reaches R passes here."""

import re
from collections.abc import Callable

# Labels and column names come in quotes, and stay as they are. An apostrophe opens nothing.
_QUOTED = re.compile(r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")(?!\w)""")
_HIDDEN = re.compile("\0([0-9]+)\0")

_PHRASES = {
    "Install it with `pip install scikit-learn`": (
        'Add it to the Python in use, as with install_opeinf(packages = "scikit-learn")'
    ),
    "with Episodes.from_frame in Python or episodes() in R": "with episodes() in R",
    "a data frame (pandas, polars or R), a pyarrow table or a dict of columns": (
        "a data frame or a named list of columns"
    ),
    "a list, a one-dimensional array, a Series or a mapping": "a vector",
    "an object with a fit method, such as": "a learner, such as",
    "a class or function such as": "an estimator such as",
    "np.where(rows.x > 0, a, b)": "ifelse(s$x > 0, a, b)",
    "`a if x > 0 else b`": "`if (s$x > 0) a else b`",
    "np.diag(se**2)": "diag(se^2)",
    "cov.to_numpy()": "unname(cov)",
    "pandas.read_csv": "read.csv",
    "RandomForestRegressor()": '"RandomForestRegressor"',
    "or a list of names": "or a vector of names",
    "all single values, or all tuples of two or more": "a vector, or a data frame",
    "estimator must be a class, such as NSAVE with": "estimator must be one like nsave, with",
    "a NoneType": "NULL",
    "true or false": "TRUE or FALSE",
    "`save`": "save_results()",
    "Tree(": "tree_class(",
    "<R function>": "a function",
}
_FUNCTIONS = {
    "Episodes.from_frame": "episodes",
    "Episodes.from_arrays": "episodes_from_arrays",
    "NSAVE": "nsave",
    "SAVE": "save_value",
    "TabularMDP": "tabular_mdp",
    "conf_int": "confint",
}
_NAMES = {
    "None": "NULL",
    "True": "TRUE",
    "False": "FALSE",
    "nan": "NA",
    "NaN": "NA",
    "NaT": "NA",
    "<NA>": "NA",
    "inf": "Inf",
}
_TYPES = {
    "DataFrame": "data frame",
    "Series": "vector",
    "ndarray": "matrix",
    "ActionColumns": "matrix",
    "Doubles": "vector",
    "NamedDoubles": "named vector",
    "RFunction": "function",
    "RFormula": "formula",
    "NoneType": "NULL",
    "mapping": "named list",
    "dict": "named list",
    "str": "string",
    "int": "number",
    "float": "number",
    "bool": "logical value",
}


def in_r_spelling(message: str) -> str:
    quoted: list[str] = []

    def hide(found: re.Match[str]) -> str:
        quoted.append(found[0])
        return f"\0{len(quoted) - 1}\0"

    text = _QUOTED.sub(hide, getattr(message, "in_r", message).replace("\0", ""))
    for theirs, ours in _PHRASES.items():
        text = text.replace(theirs, ours)
    for pattern, replacement in _RULES:
        text = re.sub(pattern, replacement, text)
    return _HIDDEN.sub(lambda found: quoted[int(found[1])], _collections(text))


def _word(alternatives: str) -> str:
    """Not as a part of a longer name, or of a path."""
    return rf"(?<![\w/.\\])(?:{alternatives})(?![\w/\\]|\.\w)"


def _function(found: re.Match[str]) -> str:
    """An estimator or a learner is a function in R: PolicyValue is policy_value()."""
    name = _FUNCTIONS.get(found[0]) or re.sub(r"(?<=[a-z])(?=[A-Z])", "_", found[0]).lower()
    return name if found.string.startswith("(", found.end()) else f"{name}()"


def _collections(text: str) -> str:
    """Lists and dicts, from the innermost out."""

    def rewrite(found: re.Match[str]) -> str:
        items = found[0][1:-1].replace(": ", " = ")
        return f"{'list' if not items or re.search(r'(c|list)[(]', items) else 'c'}({items})"

    changed = 1
    while changed:
        text, changed = re.subn(r"(?<![\w\]/\\])(\[[^][{}]*\]|\{[^][{}]*\})", rewrite, text)
    return text


_CLASSES = r"(?:Greedy|Smoothed|Policy)(?:Value|Selection)|(?:Tabular|Linear|Regressor)Learner"
_RULES: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"(?s)(?:ActionColumns\(values=)?\barray\(\[.*\](?:, \w+=[^)]*\)?)*\)", "a matrix"),
    (r"(?s)(?<=, not )[^\n]*\n +.*(?=\.$)|(?<=, not ) +\S[^\n]*\n.*(?=\.$)", "a data frame"),
    (r"\brange\((\d+)\)", lambda found: f"0:{int(found[1]) - 1}"),
    (r"(?<=\bor )\[(\d+)\]", r"\1"),
    (r"(?<=days=)\(|(?<=such as )\((?=\d)", "c("),
    (r"\b(?:datetime\.\w+|Timestamp|Timedelta)\([^()]*(?:\([^()]*\)[^()]*)*\)", "a date or time"),
    (r"\bshape \((\d+),\)", r"length \1"),
    (r"\bshape \((\d+(?:, \d+)+)\)", r"dimensions c(\1)"),
    (r"\bneed \((\d+(?:, \d+)+)\)", r"need dimensions c(\1)"),
    (_word("|".join([*map(re.escape, _FUNCTIONS), _CLASSES])), _function),
    (_word("|".join(_NAMES)) + "(?! of )", lambda found: _NAMES[found[0]]),
    (r"\balpha=(0\.\d+)(?= asks|\.$)", lambda found: f"level={1 - float(found[1]):g}"),
    (
        rf"(?:(?<=\b[Aa] )|(?<=\ban )|(?<=\bnot )|(?<=\btype ))({'|'.join(_TYPES)})\b",
        lambda found: _TYPES[found[1]],
    ),
    (r"^(gamma must be .*, not \[\d.*)$", r"\1 To try several, use sensitivity()."),
]
