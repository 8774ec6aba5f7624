"""What a summary says."""

import math
from collections.abc import Callable, Iterable
from itertools import zip_longest

import numpy as np
import pandas as pd

from pyopeinf._errors import NotAvailableError
from pyopeinf._results.records import Study
from pyopeinf._results.report import Report, Section
from pyopeinf._results.results import Results
from pyopeinf._results.selection import SelectionResults

Format = Callable[[float], str]

_CANDIDATES_SHOWN = 12
_TITLES = {
    "optimal": "the value of an optimal policy",
    "greedy": "the value of the greedy policy",
    "smoothed": "the value of the softmax policy",
    "fixed": "the value of a fixed policy",
    "selected": "the best of several policies",
}
_POLICIES = {
    "optimal": "the policies that were learned, each judged on episodes it had not seen",
    "greedy": "the greedy policies that were learned, each judged on a fold it had not seen",
    "smoothed": "the softmax policies that were learned, each judged on a fold it had not seen",
    "fixed": "the policy that you gave",
}
_STARTS = {"first": "first states", "pooled": "all states", "given": "given law"}


def summarize(results: Results, alpha: float) -> Report:
    study, number = results._study, _number_format(results)
    if isinstance(results, SelectionResults):
        sections, meanings = _selection_parts(results, alpha, number)
    else:
        sections, meanings = _value_parts(results, alpha, number)
    notes = [*study.notes, *_own_notes(results), *results._diagnostics.get().notes]
    warnings = results._warnings()
    notes = [note for note in notes if note not in warnings]
    paragraphs = {"Warnings": warnings, "How to read this": meanings, "Notes": notes}
    return Report([_facts(study), *sections], paragraphs)


def _number_format(results: Results) -> Format:
    """Enough decimals for three digits of the largest standard error, in any unit of reward."""
    scale = results._inference.se.max() or 0.01
    decimals = max(2 - math.floor(math.log10(scale)), 0)
    if decimals > 8 or np.abs(results._inference.estimate).max() > 1e9:
        return "{:.4e}".format
    return f"{{:.{decimals}f}}".format


def _percent(alpha: float) -> str:
    return f"{100 * (1 - alpha):.6g}%"


def _facts(study: Study) -> Section:
    options, labels = study.options, study.labels
    n_features = len(labels.feature_columns)
    states = f"{len(labels.states):,}" if labels.state_columns else ""
    features = f"{n_features} continuous" if n_features else ""
    left = [
        ("Episodes:", f"{len(study.ids):,}"),
        ("Transitions:", f"{study.n_transitions:,}"),
        ("States:", " and ".join(filter(None, [states, features]))),
        ("Actions:", f"{len(labels.actions):,}"),
        ("Behavior policy:", options["behavior"]),
        ("Start from:", _STARTS[options["start"]]),
    ]
    right = [
        ("Discount (gamma):", f"{options['gamma']:g}"),
        ("Learner:", options["learner"].partition("(")[0]),
        ("Preset:", options["preset"] or "default"),
        ("Step weights:", options["weighting"]),
        ("Splits:" if "n_folds" in options else "Orderings:", str(options["n_repeats"])),
        ("Seed:", str(options["seed"])),
    ]
    if "method" in options:
        left.append(("Method:", options["method"]))
    if "beta" in options:
        left.append(("Inverse temperature:", f"{options['beta']:.4g}"))
    rows = [[*a, *b] for a, b in zip_longest(left, right, fillvalue=("", ""))]
    label = " (SIMULATED DATA)" if study.simulated else ""
    return Section(f"{study.estimator}: {_TITLES[study.target]}{label}", [], rows)


def _rows(table: pd.DataFrame, number: Format, prefix: str = "") -> list[list[str]]:
    return [[f"{prefix}{name}", *map(number, values)] for name, values in table.iterrows()]


def _limits(alpha: float) -> list[str]:
    return [f"[{alpha / 2:.4g}", f"{1 - alpha / 2:.4g}]"]


def _value_meaning(study: Study) -> str:
    gamma = study.options["gamma"]
    how = "until the episode ends" if gamma == 1 else f"discounted by {gamma:g} at each step"
    return f"the expected sum of {study.labels.reward_column!r}, {how}"


def _value_parts(results: Results, alpha: float, number: Format) -> tuple[list[Section], list[str]]:
    study, level, table = results._study, _percent(alpha), results.to_frame(alpha)
    learned = study.target != "fixed"
    rows = _rows(table[["estimate", "std_error", "lower", "upper", "lower_bound"]], number)
    for row, p_value in zip(rows, table["p_value"], strict=True):
        row.append("<0.001" if p_value < 0.001 else f"{p_value:.3f}")
    header = ["", "estimate", "std err", *_limits(alpha), "lower bound", "p-value"]
    sections = [Section("The learned policies" if learned else "The policy", header, rows)]
    meanings = [
        f"value: {_value_meaning(study)}, under {_POLICIES[study.target]}.",
        "behavior: the same under the policy that logged the data. If that varied, this is the "
        "policy with its average probabilities in each state."
        if study.options["behavior"] != "known"
        else "behavior: the same under the policy that logged the data.",
        "improvement: value less behavior, compared within each episode."
        + (
            " Each row weights the episodes in its own way, so the rows need not add up exactly."
            if study.target == "optimal"
            else ""
        ),
    ]
    if not learned:
        meanings.append(f"The intervals are two-sided {level}, and the lower bounds one-sided.")
        return sections, meanings
    meanings += [
        f"The {level} intervals for the learned policies say what learning from data like these "
        "achieves. The best possible policy may do better than their upper ends.",
        f"The lower bounds are one-sided {level}. They hold for the learned policies and for the "
        "best possible policy alike.",
    ]
    try:
        best = results.optimum_interval(alpha)
    except NotAvailableError as reason:
        return sections, [*meanings, str(reason)]
    optimum = _rows(best, number, "optimal ")
    sections.append(Section("The best possible policy", ["", *_limits(alpha)], optimum))
    ties = ", whether or not actions tie" if study.target == "optimal" else ""
    meanings.append(
        f"The {level} intervals for the best possible policy cover the best of all rules that "
        f"choose by the state among the actions that the trial could take there{ties}."
    )
    return sections, meanings


def _selection_parts(
    results: SelectionResults, alpha: float, number: Format
) -> tuple[list[Section], list[str]]:
    level, plausible = _percent(alpha), results.plausibly_optimal(alpha)
    table = results.to_frame(alpha)[["estimate", "std_error", "lower", "upper"]]
    ranked = table.iloc[:-1].sort_values("estimate", ascending=False, kind="stable")
    rows = _rows(pd.concat([ranked.head(_CANDIDATES_SHOWN), table.iloc[-1:]]), number)
    for row in rows:
        row.append("" if row[0] == "behavior" else "yes" if row[0] in plausible else "no")
    shown = f" (the top {_CANDIDATES_SHOWN})" if len(ranked) > _CANDIDATES_SHOWN else ""
    values = results.selected_conf_int(alpha=alpha).head(_CANDIDATES_SHOWN)
    gains = results.selected_conf_int(alpha=alpha, parameter="improvement")
    winners = []
    for name in values.index:
        both = pd.DataFrame({"value": values.loc[name], "improvement": gains.loc[name]}).T
        winners += [[name, "", "", ""], *_rows(both, number, "  ")]
    sections = [
        Section("The winner, corrected for selection", ["", "estimate", *_limits(alpha)], winners),
        Section(
            f"Each candidate alone{shown}",
            ["", "estimate", "std err", *_limits(alpha), "may be best"],
            rows,
        ),
    ]
    meanings = [
        f"A value is {_value_meaning(results._study)}. An improvement is over the behavior: the "
        "policy that logged the data.",
        f"Report the winner's corrected {level} intervals (method two_step). They allow for its "
        "having been picked as the best; its estimate is still optimistic.",
        "A candidate's own interval holds only if you named that candidate in advance.",
        f"{len(plausible):,} of the {len(ranked):,} candidates may be best: that set holds the "
        f"truly best with {level} confidence.",
    ]
    return sections, meanings


def _own_notes(results: Results) -> Iterable[str]:
    study, inference = results._study, results._inference
    if not inference.se.all():
        yield "A standard error is 0, since every episode had the same score."
    if study.target in ("greedy", "smoothed"):
        yield "These intervals presume one best action in each state. With ties, use NSAVE."
    if study.target in ("fixed", "selected"):
        return
    gains, word = results._repeats[:, 0, -1], "split" if "n_folds" in study.options else "ordering"
    if len(gains) > 1 and inference.se.any():
        number = _number_format(results)
        yield (
            f"The results average {len(gains)} {word}s. Alone, these gave improvements from "
            f"{number(gains.min())} to {number(gains.max())}; another seed would move their mean "
            f"by about {number(gains.std(ddof=1) / math.sqrt(len(gains)))}."
        )
    elif len(gains) == 1:
        yield f"The results come from one {word} of the episodes, and would differ with another."
