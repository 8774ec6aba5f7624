"""Carry the estimators' options from their Python declarations to the R package.

It writes their help to rbridge/R/options.R, and adds any new one to the end of its R function's
arguments, where no call by position can notice. Then run roxygen: `make r-options` does both.
"""

import inspect
import re
import textwrap
from pathlib import Path

import pyopeinf as ope
from pyopeinf._estimators.options import option_help

R = Path(__file__).parents[1] / "rbridge/R"
_WIDTH = 100
_IN_R = {
    "`TabularLearner()`": "[tabular_learner()]",
    "`LinearLearner()`": "[linear_learner()]",
    "`PooledLearner()`": "[pooled_learner()]",
    "`Tree()`": "[tree_class()]",
    "`all_policies`": "[all_policies()]",
    "A scikit-learn classifier,": (
        'The name of a scikit-learn classifier, such as `"RandomForestClassifier"`, or one that '
        "you made with reticulate,"
    ),
    '`"day + I(day**2)"`': "`~ day + I(day^2)`",
    "a mapping": "a named vector",
    "a function of the state": "a function or one-sided formula of the state",
}
_HEAD = """\
# Written by tools/r_options.py from the Python declarations, which are the place to edit.

#' Options of the estimators
#'
#' Each estimator takes some of these.
#'
"""


def estimators() -> dict[str, type]:
    table = (R / "estimators.R").read_text().partition("estimator_classes <- c(")[2]
    pairs = re.findall(r'(\w+) = "(\w+)"', table.partition(")")[0])
    return {function: getattr(ope, name) for function, name in pairs}


def help_page() -> str:
    """Where estimators differ, the first speaks. Another's page then has its own @param."""
    texts: dict[str, str] = {}
    for estimator in estimators().values():
        for name in inspect.signature(estimator).parameters:
            texts.setdefault(name, " ".join(option_help(estimator)[name].split()))
    lines = []
    for name, text in texts.items():
        for python, r in _IN_R.items():
            text = text.replace(python, r)
        indents = {"initial_indent": "#' ", "subsequent_indent": "#'   "}
        lines += textwrap.wrap(f"@param {name} {text}", _WIDTH, break_on_hyphens=False, **indents)
    return _HEAD + "\n".join(lines) + "\n#' @name estimator_options\n#' @keywords internal\nNULL\n"


def with_every_option(source: str, function: str, estimator: type) -> str:
    opening = f"{function} <- function("
    before, _, rest = source.partition(opening)
    arguments, _, after = rest.partition(") {\n")
    given = [argument.strip() for argument in arguments.split(",")]
    known = {argument.partition(" ")[0] for argument in given}
    new = [
        f"{name} = NULL" for name in inspect.signature(estimator).parameters if name not in known
    ]
    if not new:
        return source
    unbroken = ", ".join(argument.replace(" ", "\0") for argument in given + new)
    lines = textwrap.wrap(unbroken + ")\0{", _WIDTH - len(opening), break_long_words=False)
    return (
        before + opening + ("\n" + " " * len(opening)).join(lines).replace("\0", " ") + f"\n{after}"
    )


def wanted() -> dict[Path, str]:
    files = {R / "options.R": help_page()}
    for function, estimator in estimators().items():
        path = R / f"{function}.R"
        files[path] = with_every_option(path.read_text(), function, estimator)
    return files


if __name__ == "__main__":
    for path, text in wanted().items():
        path.write_text(text)
