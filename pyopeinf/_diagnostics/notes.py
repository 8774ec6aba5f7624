"""What the tables of the diagnostics say of a policy, in plain words."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._constants import thresholds
from pyopeinf._data.values import show
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._evaluation.support import totals_by_state


def unsupported(share: float) -> list[str]:
    if share < thresholds.UNLOGGED_SHARE:
        return []
    return [
        f"{share:.0%} of the policy's decisions were never logged in their state, so the data say "
        "nothing about them."
    ]


def on_learned_policy(full: FullFit, weights: Floats) -> list[str]:
    """Say whether the policy is nearly constant, and whether some trees were not searched.

    An action may be rare where the policy goes, or rare in the log, and still be the point of the
    policy. So one action must prevail in both. `weights` are the transitions' in the score.
    """
    problem, data, trees, notes = full.problem, full.training.data, full.problem.trees, []
    has_choice = problem.has_choice[problem.log.state]
    states, logged = totals_by_state(data, has_choice.astype(np.float64))
    _, own = totals_by_state(data, np.maximum(weights, 0.0) * has_choice)
    if own.any() and (trees is None or trees.tree.max_depth):
        shares = np.array([logged / logged.sum(), own / own.sum()]) @ full.fitted.policy(states)
        action = shares[0].argmax()
        name, share = show(problem.labels.actions[action]), shares[0, action]
        where = "every one" if share > 1 - 1e-9 else f"{min(share, 0.99):.0%}"
        if shares[:, action].min() >= thresholds.ONE_ACTION_SHARE:
            notes.append(
                f"The learned policy is one action nearly everywhere: {name}, in {where} of the "
                "logged decisions that had a choice. Its improvement may be that of always taking "
                f"{name}, and is no evidence that tailoring helps: tailoring_gain tests that."
            )
    if trees and trees.barred.any():
        notes.append(f"{trees.withheld()}. Only trees that avoid that were searched.")
    return notes


def on_cells(sparse_share: float, untried_share: float) -> list[str]:
    notes = []
    if sparse_share >= thresholds.SPARSE_SHARE:
        notes.append(
            f"{sparse_share:.0%} of the policy's decisions rest on fewer than "
            f"{thresholds.SPARSE_COUNT} transitions each. Consider merging states."
        )
    if untried_share >= thresholds.UNTRIED_SHARE:
        notes.append(
            f"In {untried_share:.0%} of the policy's decisions, some action was never logged in "
            "that state. No interval here says what such an action would achieve."
        )
    return notes


def on_ties(gaps: pd.DataFrame, stability: pd.DataFrame, *, pools: bool) -> list[str]:
    """Where a rule `pools` states, as a tree does, their own gaps say little about it."""
    close = gaps["occupancy"][gaps["gap"] <= thresholds.CLOSE_GAP_ERRORS * gaps["std_error"]].sum()
    agreement = (stability["agreement"] * stability["occupancy"]).sum()
    if agreement > thresholds.STABLE_AGREEMENT and (pools or close < thresholds.CLOSE_SHARE):
        return []
    if pools:
        return [
            "The best rule is unclear: the evaluated ones agree with the final one "
            f"{agreement:.0%} of the time. Do not read it as the one best rule."
        ]
    return [
        f"The best action is unclear: in {close:.0%} of decisions the top two are within two "
        f"standard errors, and the evaluated policies agree with the final one {agreement:.0%} "
        "of the time. Do not read the policy as the one best rule."
    ]
