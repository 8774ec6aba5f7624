"""Which incomplete rows the user allows, and blank outcomes that are not missing data."""

from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import missing
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames.timeline import Timeline
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._data.values import count, show
from pyopeinf._errors import DataError, DataWarning, warn
from pyopeinf._options import check_choice

ADJUST = 'give missing_outcomes="adjust" to allow for them'


@dataclass(frozen=True)
class Allowed:
    gaps: bool
    """Whether a gap in time, or a blank that leaves a decision unknown, splits an episode."""
    blank_outcomes: bool
    last_decisions: bool
    """Whether a row is a decision of the log though no next state follows it."""
    outcomes_implied: bool
    """Whether blank outcomes are allowed only because gaps are."""

    @classmethod
    def of(cls, gaps: str, missing_outcomes: str | None, last_row: str) -> "Allowed":
        adjust = split = check_choice("gaps", gaps, ("error", "split")) == "split"
        if missing_outcomes is not None:
            choice = check_choice("missing_outcomes", missing_outcomes, ("error", "adjust"))
            adjust = choice == "adjust"
        last_row = check_choice("last_row", last_row, ("state", "decision"))
        return cls(split, adjust, last_row == "decision", split and missing_outcomes is None)


def after_the_last_outcome(reward: Floats, line: Timeline) -> Bools:
    """Mark the trial's last steps where nobody has an outcome, as when it sums the next few."""
    step = _steps(line)
    return step > step[~np.isnan(reward)].max(initial=-1)


def _steps(line: Timeline) -> Ints:
    clock = line.clock(np.arange(line.n_rows))
    return clock - clock[line.starts[:-1]].repeat(np.diff(line.starts))


def check_stages(reward: Floats, keep: Bools, ends: Bools, line: Timeline, name: str) -> None:
    """Refuse a stage at which nobody has an outcome, unless so few reach it that chance may do."""
    if not (blank := np.isnan(reward) & keep).any():
        return
    cure = (
        "That cannot be adjusted for, since no comparable decision has an outcome. If there is no "
        "outcome at that stage, put 0 there."
    )
    if not (keep & ~blank).any():
        raise DataError(f"Column {name!r} is blank at every decision. Check its name.")
    if ends.any() and (keep & ~ends).sum() == (blank & ~ends).sum() >= missing.FEWEST_ALL_BLANK:
        raise DataError(
            f"Column {name!r} is blank at every decision that is not terminal "
            f"({line.where(blank & ~ends)}). {cure}"
        )
    steps, place = np.unique(_steps(line)[keep], return_inverse=True)
    n, n_blank = np.bincount(place), np.bincount(place, blank[keep])
    elsewhere = np.maximum((n_blank.sum() - n_blank) / (n.sum() - n + 1), missing.USUAL_BLANK_SHARE)
    by_chance = len(steps) * elsewhere**n > missing.ALL_BLANK_LEVEL
    if (empty := (n_blank == n) & ~by_chance).any():
        rows = np.flatnonzero(keep)[place == empty.argmax()]
        raise DataError(
            f"Column {name!r} is blank in all {count(len(rows), 'episode')} at their decision "
            f"number {steps[empty.argmax()] + 1:,} ({line.where(rows)}). {cure} If it was never "
            "recorded, leave those rows out."
        )


def check_outcomes(log: Log, labels: Labels, where: Where, allowed: Allowed) -> None:
    """Refuse an action that was never followed by an outcome, where there was a choice."""
    if not (blank := np.isnan(log.reward)).any():
        return
    has_choice = log.has_choice[log.state]
    n, n_blank = (
        np.bincount(log.action, x, log.n_actions) for x in (has_choice, has_choice & blank)
    )
    if (empty := (n == n_blank) & (n >= missing.FEWEST_ALL_BLANK)).any():
        rows = has_choice & (log.action == empty.argmax())
        raise DataError(
            f"Column {labels.reward_column!r} is blank at all {count(int(rows.sum()), 'decision')} "
            f"that chose {show(labels.actions[empty.argmax()])} in column "
            f"{labels.action_column!r} ({where(rows)}), so nothing shows what that action does. "
            "If a blank there means that nothing happened, put 0. Otherwise use an outcome that "
            "is measured after every action."
        )
    if allowed.outcomes_implied:
        warn(
            f"Column {labels.reward_column!r} has {count(int(blank.sum()), 'missing value')} "
            f"({where(blank)}). Those decisions count, and the estimates are adjusted for them. "
            'If you expected that, give missing_outcomes="adjust", which needs no warning.',
            DataWarning,
        )
