"""Python's messages in R's spelling."""

import ast
import re
from pathlib import Path

import pytest

import pyopeinf as ope
from pyopeinf._interop.spelling import in_r_spelling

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
    """The texts of some code that read as prose, but for docstrings and annotations."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    if isinstance(node, ast.JoinedStr | ast.Constant):
        text = "".join(str(part.value) if isinstance(part, ast.Constant) else "x" for part in parts)
        if re.search(r"\b[a-z]+ [a-z]+\b", text) and "\\" not in text:
            yield text
    else:
        for child in ast.iter_child_nodes(node):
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
        ("not [[0.5, nan], [True, inf]].", "not list(c(0.5, NA), c(TRUE, Inf))."),
        ("such as {'gamma': [0.5, 0.7]}", "such as list('gamma' = c(0.5, 0.7))"),
        ("Use LinearLearner() with NSAVE.", "Use linear_learner() with nsave()."),
        ("such as range(10) for ten", "such as 0:9 for ten"),
        ("has shape (3,), not shape (2, 3)", "has length 3, not dimensions c(2, 3)"),
        ("For 95%, use alpha=0.05.", "For 95%, use level=0.95."),
    ],
)
def test_values_and_names_are_written_as_in_r(python, r):
    assert in_r_spelling(python) == r


@pytest.mark.parametrize(
    "text",
    [
        "Action 'None' is not among 'True', '[0, 5)' and \"it's [nan]\".",
        "The policy's state 'NSAVE' isn't the data's.",
        "There is no file /data/None/True.json.",
        "None of the episodes ends.",
    ],
)
def test_labels_paths_and_prose_stay_as_they_are(text):
    assert in_r_spelling(text) == text
