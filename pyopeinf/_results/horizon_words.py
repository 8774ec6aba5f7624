"""What a summary says of a horizon."""

from collections.abc import Callable

from pyopeinf._data.values import count
from pyopeinf._records.diagnostics import Diagnostics
from pyopeinf._records.study import Study
from pyopeinf._results.formats import Section, p_value_text


def assumptions(study: Study) -> list[str]:
    options, length = study.options, count(study.options["horizon"], "decision")
    where = (
        f"A window starts at each episode's first decision, and follows the policy for {length}."
    )
    if options["start"] == "pooled":
        where = (
            "The improvement is a causal excursion effect: the trial runs as it did up to some "
            f"decision point, and then follows the policy for a window of {length}. The values "
            "average over every decision point with that many planned decisions left."
        )
        if options["horizon"] == 1:
            where = (
                "The improvement is a causal excursion effect on the proximal outcome, averaged "
                "over the decision points, with the earlier actions as the trial drew them."
            )
    if options.get("later_outcomes"):
        where = (
            f"The policy acts at the first of {count(study.rewards_counted, 'decision')}, and the "
            "trial goes on as it did. The values average over "
            + ("every decision" if options["start"] == "pooled" else "the first decisions")
            + " with that many planned decisions left."
        )
    if among := options.get("among"):
        where += f" Only windows that start where {among!r} is true count."
    rests = (
        f"The intervals rest on the randomization alone: on independent {study.units.noun}s, and "
        "on the probabilities that you gave. They need no Markov property, no time-homogeneity, "
        "and no correct outcome model."
    )
    if options["behavior"] == "estimated":
        columns = "the state" + " and the covariates" * bool(study.labels.covariate_columns)
        rests = (
            "The probabilities of the actions were estimated, and the intervals rest on that "
            f"estimate: the choice of action must have depended on {columns} alone (no unmeasured "
            "confounding), in the same way throughout. They need no Markov property. If you know "
            "the probabilities, give them."
        )
    if adjusted := options.get("adjusted_for"):
        rests = rests.replace("the randomization alone", "the randomization").replace(
            "and no correct outcome model", "and no model of the process"
        )
        rests += f" They also rest on the adjustment for {adjusted}, which the notes describe."
    return [f"{where} Later rewards do not count.", rests]


def checks_section(found: Diagnostics, number: Callable[[float], str], whose: str) -> Section:
    overlap, gain = found.overlap, found.model_check.loc["improvement"]
    p_value = p_value_text(gain["p_value"]) if gain["std_error"] else "no difference"
    windows, effective = (f"{overlap[name]:,.0f}" for name in ("windows", "effective_windows"))
    rows = [
        ["Windows:", windows, "Improvement:", number(gain["estimate"])],
        ["Effective windows:", effective, "By the Markov model:", number(gain["model"])],
        [
            "Censored windows:",
            f"{overlap['completed_share']:.1%}",
            "p-value of difference:",
            p_value,
        ],
    ]
    return Section(f"The windows, and a check of the Markov model{whose}", [], rows)
