"""The public container of logged decisions."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.arrays import log_from_arrays
from pyopeinf._data.column_types import with_column_types
from pyopeinf._data.describe import BEHAVIOR_IN_WORDS, describe
from pyopeinf._data.frames.incomplete import Allowed
from pyopeinf._data.frames.read import log_from_frame
from pyopeinf._data.frames.roles import Roles, as_name, as_names, as_time_names
from pyopeinf._data.frames.treatment import check_option
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._data.sources import as_pandas, is_marked_simulated
from pyopeinf._data.values import count
from pyopeinf._errors import collecting_warnings


class Episodes:
    """Logged sequential decisions, checked and coded. In a trial, an episode is a participant.

    Build them with `from_frame` or `from_arrays`. They keep their own copy of the data.

    Examples
    --------
    >>> Episodes.from_arrays([[0, 1, 1]], [[1, 0]], [[0.0, 2.5]])
    <Episodes: 1 episode, 2 transitions, 2 states, 2 actions; behavior to be estimated>
    """

    def __init__(
        self,
        log: Log,
        labels: Labels,
        ids: pd.Index,
        *,
        notes: tuple[str, ...] = (),
        warnings: Sequence[str] = (),
        simulated: bool = False,
    ) -> None:
        self._log = log
        self._labels = labels
        self._ids = ids
        self._notes = notes
        self._warnings = tuple(warnings)
        self._simulated = simulated

    @classmethod
    def from_frame(
        cls,
        df: Any,
        *,
        id: str,
        time: str | Sequence[str],
        state: str | Sequence[str] | None = None,
        action: str,
        reward: str,
        behavior: Any = None,
        next_state: str | Sequence[str] | None = None,
        terminal: str | None = None,
        available: str | None = None,
        default_action: Hashable | None = None,
        next_available: str | None = None,
        features: str | Sequence[str] | None = None,
        next_features: str | Sequence[str] | None = None,
        gaps: str = "error",
        time_step: Any = None,
        date_format: str | None = None,
        simulated: bool = False,
        treatment_probability: float | str | None = None,
        covariates: str | Sequence[str] | None = None,
        missing_outcomes: str | None = None,
        last_row: str = "state",
        cluster: str | None = None,
        outcomes: str | Sequence[str] | None = None,
    ) -> "Episodes":
        """Build episodes from a table with one row per decision, in any order.

        Parameters
        ----------
        df : table
            A pandas, polars or rpy2 data frame, a pyarrow table, or a dict of columns. Series in
            a dict are aligned by their index.
        id : str
            The column of the episode (or participant). No two participants may share an id.
        time : str or list of str
            The column of the time: numbers, dates, durations or dates as text. With several
            columns, such as ``["day", "slot"]``, each day has a decision in every slot.
        state : str or list of str, optional
            The discrete tailoring variables, known before the decision. Each combination of their
            values is a state. With neither `state` nor `features`, there is one state.
        action, reward : str
            The columns of the action (treatment) taken, and of the reward (proximal outcome) that
            followed it. A larger reward must be better.
        behavior : mapping, vector, table or str, optional
            The logging policy, such as a trial's randomization: the probabilities of the actions, a
            states-by-actions table, or the column with the probability of the action received. By
            default it is estimated.
        next_state : str or list of str, optional
            One column for each of `state`. Without it, the next state is that of the following
            row.
        terminal : str, optional
            A column that is true at a decision after which no more reward can come. Dropout and
            the end of a study are not terminal.
        available : str, optional
            The availability indicator: a column that is true where there was a choice of actions.
            It becomes part of the state.
        default_action : label, optional
            The only action that any policy can take where `available` is false. With
            `treatment_probability`, it is the untreated action, and needs no `available`.
        next_available : str, optional
            With `next_state`, the availability at the next decision. It is needed only in rows
            that no row follows.
        features, next_features : str or list of str, optional
            Tailoring variables that enter a regression and are not crossed, beside `state` or in
            its place, and their next values. They may hold numbers, dates, words or categories.
        gaps : {"error", "split"}
            What to do about gaps in time, and about blank states, actions and probabilities.
            ``"split"`` keeps the decisions around them, in the same episode, and warns of what it
            left out. It implies ``missing_outcomes="adjust"``.
        time_step : number, duration or str, optional
            The time between decisions: by default 1, or one calendar day. For dates, a number of
            days or a duration such as ``"6h"`` or ``"1 month"``. With several columns of time, it
            is the step of the first. With ``"any"``, time only orders the rows.
        date_format : str, optional
            How dates are written, such as ``"%d/%m/%Y"``. It is needed where that is ambiguous.
        simulated : bool
            Label the results as simulated. ``df.attrs["simulated"]`` does the same, and so does
            an all-true column named ``simulated``.
        treatment_probability : number or str, optional
            For two actions, in place of `behavior`: the randomization probability of the action
            that is not `default_action` (else of 1 or True), or the column that holds it. Rows that
            are not available may hold anything there.
        covariates : str or list of str, optional
            Control variables: further columns known before the decision, of any type, with missing
            values allowed. At a horizon they narrow the intervals, and a fixed policy's function
            may read them. A learned rule never uses them. They also enter the models of missing
            outcomes and dropout.
        missing_outcomes : {"error", "adjust"}, optional
            What to do about a blank reward. ``"adjust"`` keeps its decision, with a doubly robust
            adjustment. That assumes that outcomes are missing at random, given the state, the
            covariates, the action and the episode's past.
        last_row : {"state", "decision"}
            By default a row at the trial's last step only supplies a state, unless it is terminal
            or names its next state. With ``"decision"`` every row is a decision.
        cluster : str, optional
            The column of the independent unit, such as the site, where episodes within one may be
            alike. Splits, standard errors and checks then go by cluster. Estimators need at least
            10 clusters, and NSAVE 20.
        outcomes : str or list of str, optional
            Further outcomes of each decision, such as side effects. They are estimated under the
            same policies, and are not optimized: see ``results.to_frame(table="outcomes")``.

        Returns
        -------
        Episodes

        Raises
        ------
        DataError
            If the data cannot be used. The message names the column, the rows and the remedy.

        Examples
        --------
        >>> rows = {
        ...     "user": ["a", "a", "a", "b", "b"],
        ...     "day": [1, 2, 3, 1, 2],
        ...     "mood": ["low", "high", "high", "low", "low"],
        ...     "sent": [1, 0, None, 0, None],
        ...     "steps": [5200, 6100, None, 900, None],
        ... }
        >>> data = Episodes.from_frame(
        ...     rows, id="user", time="day", state="mood", action="sent", reward="steps"
        ... )
        >>> data.n_transitions, data.state_labels
        (3, ['high', 'low'])
        """
        behavior, chance = as_pandas(behavior), as_pandas(treatment_probability)
        if chance is not None:
            check_option(chance, behavior)
        given = behavior if chance is None else chance
        by_row = isinstance(given, str)
        with collecting_warnings() as warnings:
            roles = Roles(
                id=as_name(id, "id", required=True),
                time=as_time_names(time),
                state=as_names(state, "state"),
                action=as_name(action, "action", required=True),
                reward=as_name(reward, "reward", required=True),
                propensity=given if by_row else None,
                propensity_option="behavior" if chance is None else "treatment_probability",
                next_state=as_names(next_state, "next_state"),
                terminal=as_name(terminal, "terminal"),
                available=as_name(available, "available"),
                next_available=as_name(next_available, "next_available"),
                features=as_names(features, "features"),
                next_features=as_names(next_features, "next_features"),
                covariates=as_names(covariates, "covariates"),
                cluster=as_name(cluster, "cluster"),
                outcomes=as_names(outcomes, "outcomes"),
            )
            log, labels, ids, notes = log_from_frame(
                df,
                roles,
                behavior=None if by_row else behavior,
                treatment_probability=None if by_row or chance is None else float(chance),
                default_action=default_action,
                allowed=Allowed.of(gaps, missing_outcomes, last_row),
                time_step=time_step,
                date_format=date_format,
            )
        labels = with_column_types(labels, df)
        simulated = bool(simulated) or is_marked_simulated(df)
        return cls(log, labels, ids, notes=notes, warnings=warnings, simulated=simulated)

    @classmethod
    def from_arrays(
        cls,
        states: Any,
        actions: Any,
        rewards: Any,
        *,
        behavior: Any = None,
        lengths: Any = None,
        terminal: Any = None,
        n_states: int | None = None,
        n_actions: int | None = None,
        simulated: bool = False,
    ) -> "Episodes":
        """Build N episodes of at most L steps from arrays of codes.

        Parameters
        ----------
        states : (N, L + 1) integers, or (N, L + 1, p) reals
            Codes from 0, or continuous features, which are named ``x0``, ``x1`` and so on.
        actions : (N, L) integers
            Codes from 0.
        rewards : (N, L) reals
        behavior : mapping, (A,), (S, A) or (N, L), optional
            The logging policy, or each step's probability of the action received. An (N, L)
            array is always the latter, unless (N, L) is also (S, A) and every row sums to 1.
        lengths : (N,) integers, optional
            The steps in each episode. Whatever lies beyond them is ignored.
        terminal : (N,) flags, optional
            Whether the last step ends the episode for good. The state after it is ignored.
        n_states, n_actions : int, optional
            S and A. By default they come from `behavior`, or else from the largest codes.
        simulated : bool
            Label the results as simulated, and do not test `behavior` against the frequencies
            of the logged actions, or the numbers for likely mistakes.

        Returns
        -------
        Episodes

        Examples
        --------
        >>> data = Episodes.from_arrays(
        ...     [[0, 1, 1], [1, 0, -1]], [[1, 0], [0, -1]], [[0, 2], [1, 0]], lengths=[2, 1]
        ... )
        >>> data.n_transitions
        3
        """
        with collecting_warnings() as warnings:
            log, labels = log_from_arrays(
                states,
                actions,
                rewards,
                behavior=as_pandas(behavior),
                lengths=lengths,
                terminal=terminal,
                n_states=n_states,
                n_actions=n_actions,
                simulated=simulated,
            )
        ids = pd.RangeIndex(log.n_episodes)
        return cls(log, labels, ids, warnings=warnings, simulated=bool(simulated))

    @property
    def n_episodes(self) -> int:
        """The number of episodes, which are the independent units unless they have clusters."""
        return self._log.n_episodes

    @property
    def n_transitions(self) -> int:
        """The number of decisions whose reward and next state are known."""
        return self._log.n_complete

    @property
    def state_labels(self) -> list[Hashable]:
        """The discrete states in order: tuples where there are several columns."""
        return list(self._labels.states)

    @property
    def action_labels(self) -> list[Hashable]:
        """The actions in order."""
        return list(self._labels.actions)

    def describe(self) -> pd.Series:
        """Sizes, lengths, endings, states, actions, rewards and the logging policy, in words.

        Returns
        -------
        pandas.Series

        Examples
        --------
        >>> Episodes.from_arrays([[0, 1, 1]], [[1, 0]], [[0.0, 2.5]]).describe()["actions"]
        '0 50.0%, 1 50.0%'
        """
        return describe(self._log, self._labels, self._notes, self._simulated)

    @property
    def _unit_ids(self) -> pd.Index:
        """The labels of the independent units, under the name of their column."""
        clusters = self._log.clusters
        return self._ids.rename(self._labels.id_column) if clusters is None else clusters.unique()

    def __repr__(self) -> str:
        log = self._log
        sizes = [count(log.n_episodes, "episode"), count(log.n_complete, "transition")]
        if log.n_incomplete:
            sizes.insert(1, count(log.n_transitions, "decision"))
        if log.clusters is not None:
            sizes[0] += f" in {count(log.units.n, 'cluster')}"
        if self._labels.state_columns:
            sizes.append(count(log.n_states, "state"))
        if log.has_features:
            sizes.append(count(log.features.shape[1], "feature"))
        if self._labels.covariate_columns:
            sizes.append(count(log.covariates.shape[1], "covariate"))
        sizes.append(count(log.n_actions, "action"))
        kind = "Episodes (simulated)" if self._simulated else "Episodes"
        return f"<{kind}: {', '.join(sizes)}; behavior {BEHAVIOR_IN_WORDS[log.behavior_source]}>"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_log": dataclasses.replace(self._log, cache={})}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Workers may be handed read-only memory maps, for which kernels are not compiled.
        arrays = {
            name: np.require(value, requirements=["C", "W", "E"])
            for name, value in vars(state["_log"]).items()
            if isinstance(value, np.ndarray)
        }
        self.__dict__.update(state, _log=Log(**vars(state["_log"]) | arrays))
