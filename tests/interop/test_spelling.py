"""Python's messages in R's spelling."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope
from pyopeinf._interop.spelling import in_r_spelling
from pyopeinf._messages import message, type_name

PACKAGE = Path(ope.__file__).parent
CLASSES = [name for name in ope.__all__ if isinstance(getattr(ope, name), type)]
# These name no function in R, and read as plain words.
NOUNS = {"Episodes", "Results", "Learner", "States"}
PYTHON = re.compile(
    "|".join(
        [
            r"\bNone\b(?! of)|\b(True|False|NaN|nan|DataFrame|ndarray|tuple|dict|lambda)\b",
            r"pip install|\b(np|pd|ope|pandas|results)\.\w|\brange\(|(?<!\w)\[[^]]*\]|\{'",
            rf"\b({'|'.join(name for name in CLASSES if name not in NOUNS)})\b",
        ]
    )
)


def sentences(node):
    """Yield the prose of some code, but for docstrings and what has its own wording for R."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    if isinstance(node, ast.JoinedStr | ast.Constant):
        text = "".join(str(part.value) if isinstance(part, ast.Constant) else "x" for part in parts)
        if re.search(r"\b[a-z]+ [a-z]+\b", text) and "\\" not in text:
            yield text
    else:
        has_wording = any(one.arg == "in_r" for one in getattr(node, "keywords", ()))
        for child in node.keywords if has_wording else ast.iter_child_nodes(node):
            yield from sentences(child)


def test_no_message_of_the_package_reaches_r_in_python_spelling():
    # rpy.py speaks to a user of Python.
    files = [path for path in PACKAGE.rglob("*.py") if path.name not in ("spelling.py", "rpy.py")]
    messages = [text for path in files for text in sentences(ast.parse(path.read_text("utf-8")))]
    assert sum(bool(PYTHON.search(text)) for text in messages) > 20
    assert [text for text in map(in_r_spelling, messages) if PYTHON.search(text)] == []


@pytest.mark.parametrize(
    ("python", "r"),
    [
        ("seed must be whole, not None.", "seed must be whole, not NULL."),
        ("Use LinearLearner() with NSAVE.", "Use linear_learner() with nsave()."),
        ("shuffle=False gives NaN, <NA> or -inf", "shuffle=FALSE gives NA, NA or -Inf"),
        ("See Episodes.from_frame, or Tree(2).", "See episodes(), or tree_class(2)."),
    ],
)
def test_bare_names_are_written_as_in_r(python, r):
    assert in_r_spelling(python) == r


@pytest.mark.parametrize(
    ("value", "r"),
    [
        ([[0.5, np.nan], [True, np.inf]], "list(c(0.5, NA), c(TRUE, Inf))"),
        ({"gamma": [0.5, 0.7]}, "list('gamma' = c(0.5, 0.7))"),
        (np.eye(2), "a matrix"),
        (pd.DataFrame({"x": [1]}), "a data frame"),
    ],
)
def test_values_are_written_as_in_r(value, r):
    text = message("not {value!r}.", value=value)
    assert (text, in_r_spelling(text)) == (f"not {value!r}.", f"not {r}.")


def test_the_wording_for_r_survives_an_error_a_quotation_and_a_pickle():
    error = ope.DataError(message("It is a {kind}.", kind=type_name(pd.DataFrame())))
    text = message("NSAVE failed. {error}", error=pickle.loads(pickle.dumps(error)))
    assert text == "NSAVE failed. It is a DataFrame."
    assert in_r_spelling(text) == "nsave() failed. It is a data frame."


DATA = ope.designs.tie().sample(n_episodes=30, length=3)


@pytest.mark.filterwarnings("error::pyopeinf.DataWarning")
@pytest.mark.parametrize(
    ("mistake", "python", "r"),
    [
        (
            lambda: ope.sensitivity(ope.NSAVE, DATA, gamma=0.7, seeds=10),
            "such as range(10) for ten",
            "such as 0:9 for ten",
        ),
        (
            lambda: ope.winner_interval([1, 2], np.ones((2, 3))),
            "shape (2, 3)",
            "dimensions c(2, 3)",
        ),
        (
            lambda: ope.TabularMDP(np.ones((1, 2, 1)), [[0, 1]], 0.7, behavior=np.ones(3) / 3),
            "shape (3,)",
            "length 3",
        ),
        (
            lambda: ope.winner_interval([1, 2], np.eye(2), alpha=0.95),
            "For 95%, use alpha=0.05.",
            "For 95%, use level=0.95.",
        ),
        (
            lambda: ope.NSAVE(DATA, [0.5, 0.7]),
            "not [0.5, 0.7].",
            "not c(0.5, 0.7). To try several, use sensitivity().",
        ),
    ],
)
def test_advice_is_given_in_each_language(mistake, python, r):
    with pytest.raises((ope.DataError, ope.DataWarning)) as raised:
        mistake()
    assert python in str(raised.value)
    assert r in in_r_spelling(str(raised.value))


@pytest.mark.parametrize(
    "text",
    [
        "Action 'None' is not among 'True', '[0, 5)' and \"it's [nan]\".",
        "The policy's state 'NSAVE' isn't the data's.",
        "There is no file /data/None/True.json.",
        "None of the episodes ends.",
        "Neither my.None, NSAVE.json, C:\\True nor information is a name.",
    ],
)
def test_labels_paths_and_prose_stay_as_they_are(text):
    assert in_r_spelling(text) == text
