"""What a summary says."""

import math
from collections.abc import Callable, Iterable
from itertools import zip_longest

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.labels import Labels
from pyopeinf._data.policies.conditions import if_then
from pyopeinf._data.policies.rule import Rule
from pyopeinf._inference.parameters import TREATED
from pyopeinf._inference.scores import Inference
from pyopeinf._records.diagnostics import Diagnostics
from pyopeinf._records.study import Study
from pyopeinf._results import horizon_words
from pyopeinf._results.formats import EscapedSummary, Section, p_value_text
from pyopeinf._results.frames import level_text, top_candidates

_CANDIDATES_SHOWN = 12
_SPLITS_SHOWN = 5
_COLUMNS_SHOWN = 5
_STARTS = {"first": "first states", "pooled": "all states", "given": "given distribution"}
_WINDOW_STARTS = {"first": "first decision", "pooled": "every decision"}


class Report:
    """A summary in the making, which collects tables and the sentences on how to read them."""

    def __init__(self, study: Study, inference: Inference, alpha: float) -> None:
        self.study, self.inference, self.alpha = study, inference, alpha
        is_share = (np.array(study.parameters) == TREATED) & (
            study.options.get("budget") is not None
        )
        self.number = _number_format(inference.rows(np.flatnonzero(~is_share)))
        self.level = level_text(alpha)
        self.limits = [f"[{alpha / 2:.4g}", f"{1 - alpha / 2:.4g}]"]
        self.sections = [_facts(study)]
        self.meanings: list[str] = []
        self.subject = ""  # This says whom the diagnostics are about, where that is in doubt.

    def add_values(self, table: pd.DataFrame, best: pd.DataFrame | str) -> None:
        """`best` has the intervals for the optimum, or says why there are none."""
        study, target, level = self.study, self.study.target, self.level
        rows = self._rows(
            table[["estimate", "std_error", "lower", "upper", "lower_bound", "p_value"]]
        )
        header = ["", "estimate", "std err", *self.limits, "lower bound", "p-value"]
        title = f"The learned {target.several}" if target.learned else "The policy"
        self.sections.append(Section(title, header, rows))
        may_vary = study.options["behavior"] != "known" and study.comparator == "behavior"
        self.meanings += [
            f"value: {_value_meaning(study)}, under {target.policies}.",
            f"{study.comparator}: the same under {_comparator_meaning(study)}."
            + " If that varied, this is the policy with its average probabilities in each state."
            * (may_vary and not study.horizon),
            f"improvement: value minus {study.comparator}, compared within each episode."
            + " Each row weights the episodes in its own way, so the rows need not add up exactly."
            * target.weighted,
        ]
        if not target.learned:
            self.meanings.append(
                f"The intervals are two-sided {level}, and the lower bounds one-sided."
            )
            return
        self.meanings += [
            f"Learning took larger values of {study.labels.reward_column!r} to be better.",
            f"The {level} intervals for the learned {target.several} cover their weighted mean "
            f"value. The {target.best} may exceed their upper limits.",
            f"The lower bounds are one-sided {level}. They hold for the learned {target.several} "
            f"and for the {target.best} alike.",
        ]
        if isinstance(best, str):
            self.meanings.append(best)
            return
        rows = self._rows(best, "optimal ")
        self.sections.append(Section("The best possible policy", ["", *self.limits], rows))
        ties = ", whether or not actions tie" if target.holds_with_ties else ""
        self.meanings.append(
            f"The {level} intervals for the best possible policy cover the best of all rules that "
            f"choose by the state among the actions that the trial could take there{ties}."
        )

    def add_rule(self, rule: Rule) -> None:
        """Add the rule, and how often its splits recur."""
        lines = zip(if_then(rule._root), rule._shares, strict=True)
        rows = [[when, action, f"{share:.0%}"] for (when, action), share in lines]
        rows += [[when, action, ""] for when, action in rule._exceptions()]
        header = ["", str(rule._labels.action_column), "decisions"]
        self.sections.append(Section("The final rule, from all episodes", header, rows))
        self.meanings.append(
            "The intervals are not for the rule shown, which was fitted to all episodes. For its "
            "own interval, evaluate it on new ones. Its percentages are of the available "
            "decisions."
        )
        splits = rule._splits[rule._splits["in_rule"] | (rule._splits.index < _SPLITS_SHOWN)]
        rows = [
            [split, f"{share:.0%}", f"{of_column:.0%}", "yes" if in_rule else "no"]
            for _, split, share, of_column, in_rule in splits.itertuples(index=False)
        ]
        if rows:
            header = ["", "this split", "its column", "in the rule"]
            title = "How often splits recur in the learned trees"
            self.sections.append(Section(title, header, rows))
            self.meanings.append(
                "The learned trees share their episodes, so even a split that is due to chance "
                "can recur often. A rare split is doubtful, but a common one is not thereby shown "
                "to help."
            )

    def add_importance(self, shares: pd.Series) -> None:
        """Add the columns with the largest shares, if there are several and the effect varies."""
        if len(shares) < 2 or not shares.any():
            return
        top = shares[shares > 0].head(_COLUMNS_SHOWN)
        rows = [[str(name), f"{share:.1%}"] for name, share in top.items()]
        shown = f" (the top {len(top)} of {len(shares)})" if len(top) < len(shares) else ""
        title = f"The columns that the fitted effect varies with{shown}"
        self.sections.append(Section(title, ["", "importance"], rows))
        self.meanings.append(
            "A column's importance is its share of the variance of the fitted effect: it describes "
            "the fit, and tests nothing."
        )

    def add_selection(
        self, table: pd.DataFrame, plausible: list[str], corrected: dict[str, pd.DataFrame]
    ) -> None:
        """`corrected` has the winners' intervals for the value and for the improvement."""
        study, n_candidates = self.study, len(table) - 1
        top = top_candidates(study, table, _CANDIDATES_SHOWN)
        rows = self._rows(top[["estimate", "std_error", "lower", "upper"]])
        for row in rows:
            row.append("" if row[0] == study.comparator else "yes" if row[0] in plausible else "no")
        shown = f" (the top {_CANDIDATES_SHOWN})" if n_candidates > _CANDIDATES_SHOWN else ""
        winners = []
        for name in corrected["value"].index[:_CANDIDATES_SHOWN]:
            both = pd.DataFrame({key: rows.loc[name] for key, rows in corrected.items()}).T
            winners += [[name, "", "", ""], *self._rows(both, "  ")]
        self.subject = ", for the winner"
        self.sections += [
            Section("The winner, corrected for selection", ["", "estimate", *self.limits], winners),
            Section(
                f"Each candidate alone{shown}",
                ["", "estimate", "std err", *self.limits, "may be best"],
                rows,
            ),
        ]
        self.meanings += [
            f"A value is {_value_meaning(study)}. An improvement is over the {study.comparator}: "
            f"{_comparator_meaning(study)}.",
            f"Report the winner's corrected {self.level} intervals (method two_step). They allow "
            "for its having been picked as the best; its estimate is still optimistic.",
            "A candidate's own interval holds only if you named that candidate in advance.",
            f"{len(plausible):,} of the {n_candidates:,} candidates may be best: that set holds "
            f"the truly best with {self.level} confidence.",
        ]

    def add_comparisons(self, table: pd.DataFrame) -> None:
        """Add each candidate's improvement over the baseline, as for the arms of a trial."""
        top = table.sort_values("estimate", ascending=False, kind="stable").head(_CANDIDATES_SHOWN)
        rows = self._rows(top[["estimate", "std_error", "lower", "upper", "p_value"]])
        shown = f" (the top {_CANDIDATES_SHOWN})" if len(top) < len(table) else ""
        header = ["", "improvement", "std err", *self.limits, "p-value"]
        self.sections.append(Section(f"Each candidate against the baseline{shown}", header, rows))
        self.meanings.append(
            "Each p-value is two-sided, and tests one candidate against the baseline. It is not "
            "adjusted for multiple comparisons."
        )

    def finish(self, repeats: Floats, found: Diagnostics, warnings: list[str]) -> EscapedSummary:
        if self.study.horizon:
            self.sections.append(horizon_words.checks_section(found, self.number, self.subject))
            self.meanings += horizon_words.assumptions(self.study)
        notes = [*self.study.notes, *self._estimate_notes(repeats), *found.notes]
        notes = [note for note in notes if not any(one.startswith(note) for one in warnings)]
        paragraphs = {"Warnings": warnings, "How to read this": self.meanings, "Notes": notes}
        return EscapedSummary(self.sections, paragraphs)

    def _rows(self, table: pd.DataFrame, prefix: str = "") -> list[list[str]]:
        texts = [table[c].map(p_value_text if c == "p_value" else self.number) for c in table]
        return [[f"{prefix}{name}", *row] for name, *row in zip(table.index, *texts, strict=True)]

    def _estimate_notes(self, repeats: Floats) -> Iterable[str]:
        study, number, word = self.study, self.number, self.study.repeat_name
        if not self.inference.se.all():
            yield "A standard error is 0, since every episode had the same score."
        if not study.target.holds_with_ties:
            yield "These intervals presume one best action in each state. With ties, use NSAVE."
        if not study.target.learned:
            return
        gains = repeats[:, 0, study.parameters.index("improvement")]
        if len(gains) == 1:
            yield (
                f"The results come from one {word} of the episodes, and would differ with another."
            )
        elif self.inference.se.any():
            yield (
                f"The results average {len(gains)} random {word}s of the episodes. Singly, these "
                f"gave improvements from {number(gains.min())} to {number(gains.max())}; another "
                "seed would move their mean by about "
                f"{number(gains.std(ddof=1) / math.sqrt(len(gains)))}."
            )


def _number_format(inference: Inference) -> Callable[[float], str]:
    """Keep three digits of the largest standard error, in any unit of reward."""
    decimals = max(2 - math.floor(math.log10(inference.se.max() or 0.01)), 0)
    if decimals > 8 or np.abs(inference.estimate).max() > 1e9:
        return "{:.4e}".format
    return f"{{:.{decimals}f}}".format


def _facts(study: Study) -> Section:
    options, labels, facts = study.options, study.labels, dict(study.facts)
    size = ("Transitions:", f"{study.n_transitions:,}")
    if study.horizon:  # A decision counts there, whether or not another follows it.
        size = ("Decisions:", facts.pop("Decisions", size[1]))
    left = [
        ("Episodes:", f"{len(study.ids):,}"),
        *([("Clusters:", f"{study.units.n:,}")] if study.units.are_clusters else []),
        size,
        *_column_facts(labels),
        ("Actions:", f"{len(labels.actions):,}"),
        ("Behavior policy:", options["behavior"]),
        ("Start from:", (_WINDOW_STARTS if study.horizon else _STARTS)[options["start"]]),
    ]
    right = [
        ("Discount (gamma):", f"{options['gamma']:g}"),
        ("Learner:", options["learner"].partition("(")[0]),
        ("Preset:", options["preset"] or "default"),
        *([] if study.horizon else [("Step weights:", options["weighting"])]),
        (f"{study.repeat_name.capitalize()}s:", str(options["n_repeats"])),
        ("Seed:", str(options["seed"])),
    ]
    for label, value in facts.items():
        left.append((f"{label}:", f"{value:.4g}" if isinstance(value, float) else str(value)))
    rows = [[*a, *b] for a, b in zip_longest(left, right, fillvalue=("", ""))]
    label = " (SIMULATED DATA)" if study.simulated else ""
    return Section(f"{study.estimator}: {study.target.title}{label}", [], rows)


def _column_facts(labels: Labels) -> list[tuple[str, str]]:
    n_labels = sum(bool(labels.coded_levels(name)) for name in labels.feature_columns)
    n_numbers = len(labels.feature_columns) - n_labels
    states = f"{len(labels.states):,}" if labels.state_columns else ""
    numbers = f"{n_numbers} continuous" if n_numbers else ""
    if n_labels:
        features = ", ".join(filter(None, [numbers, f"{n_labels} categorical"]))
        facts = {"States:": states, "Features:": features}
    else:
        facts = {"States:": " and ".join(filter(None, [states, numbers])) or "1 (no columns)"}
    facts["Covariates:"] = str(len(labels.covariate_columns) or "")
    return [(label, text) for label, text in facts.items() if text]


def _value_meaning(study: Study) -> str:
    gamma, reward = study.options["gamma"], repr(study.labels.reward_column)
    if study.rewards_counted == 1:
        return f"the expected {reward} after one decision"
    window = f" over a window of {study.rewards_counted} decisions" if study.horizon else ""
    undiscounted = "" if study.horizon else ", until the episode ends"
    how = undiscounted if gamma == 1 else f", discounted by {gamma:g} at each step"
    return f"the expected sum of {reward}{window}{how}"


def _comparator_meaning(study: Study) -> str:
    if study.comparator == "behavior":
        return "the policy that logged the data (in a trial, its randomization)"
    name = study.options["baseline"]
    return "the fixed policy that you gave" + f" ({name})" * name.startswith("always")
