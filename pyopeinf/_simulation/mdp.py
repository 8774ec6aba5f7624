"""A Markov decision process whose truth is known."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.behavior import behavior_table
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.policies.read import policy_table
from pyopeinf._data.sources import as_pandas
from pyopeinf._data.values import count, listing
from pyopeinf._errors import DataError, NotAvailableError
from pyopeinf._options import check_choice, check_count, check_flag, check_number
from pyopeinf._results.frames import POLICY_PARAMETERS
from pyopeinf._results.results import Results
from pyopeinf._simulation import fitted, inputs
from pyopeinf._simulation.hidden import View, read_hidden
from pyopeinf._simulation.missing import read_missing, with_missing
from pyopeinf._simulation.process import SOLVERS, Process, regularity
from pyopeinf._simulation.truth import Truth, read_truth


class TabularMDP:
    """A known decision process with S states and A actions: exact values, and simulated trials.

    A policy is given in any form that `PolicyValue` takes.

    Parameters
    ----------
    transitions : (S, A, S) array
        The probability of each next state. It may have up to 25 million entries.
    rewards : states-by-actions table
        The mean rewards.
    gamma : float
        The discount, from 0 to 1. At 1, values need a horizon unless every policy terminates.
    behavior : vector, mapping or states-by-actions table, optional
        The logging policy, by default uniform.
    start : vector or mapping, optional
        The initial distribution, by default the stationary distribution under `behavior`.
    noise : float or sequence, optional
        By default rewards are 0 or 1. Otherwise each is its mean plus normal noise with this
        standard deviation, or plus one of these residuals (centered) drawn at random.
    terminates : bool
        Whether a row of `transitions` may sum to less than 1. The rest ends the episode for good.
    available : vector or mapping of flags, optional
        Whether there is a choice in each state. Where not, every policy takes `default_action`.
    default_action : label, optional
    state_labels, action_labels : sequence, optional
        By default 0, 1 and so on. A pandas index also names the state's columns.
    hidden : str or list of str, optional
        Columns of the state that `sample` leaves out. Policies are then of the observed state,
        unless they are frames that name a hidden column. The tables, the initial distributions,
        `dropout`, `missing` and the optimum are those of the full state.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> mdp = ope.TabularMDP([[[1], [1]]], [[0.2, 0.6]], 0.5, action_labels=["wait", "send"])
    >>> mdp.value("wait"), mdp.optimal_value(), mdp.regularity()
    (0.4, 1.2, 'unique')
    >>> mdp.sample(100, 20, seed=1).n_transitions
    2000
    >>> round(mdp.value("send", horizon=2, length=20), 6)
    0.9
    """

    _hiding: View | None = None

    def __init__(
        self,
        transitions: Any,
        rewards: Any,
        gamma: float,
        *,
        behavior: Any = None,
        start: Any = None,
        noise: Any = None,
        terminates: bool = False,
        available: Any = None,
        default_action: Hashable | None = None,
        state_labels: Any = None,
        action_labels: Any = None,
        hidden: str | Sequence[str] | None = None,
    ) -> None:
        gamma = check_number("gamma", gamma, low=0, high=1)
        table = inputs.read_transitions(transitions)
        self._labels = labels = inputs.read_labels(state_labels, action_labels, *table.shape[:2])
        ending = inputs.normalize_rows(table, labels, check_flag("terminates", terminates))
        means, noise = inputs.read_rewards(labels, rewards, noise)
        available = inputs.available_actions(labels, available, default_action)
        self._hiding = read_hidden(labels, hidden, available)
        endless = inputs.why_endless(labels, table, ending, available) if gamma == 1 else None
        if behavior is None:
            logging = available / available.sum(axis=1, keepdims=True)
        else:
            logging = np.ascontiguousarray(behavior_table(labels, available, behavior))
        if start is None:
            initial = inputs.stationary_distribution(table, ending, logging)
        else:
            initial = inputs.read_initial(labels, start)
        self._process = Process(
            table, ending, means, noise, gamma, available, logging, initial, endless
        )

    @classmethod
    def from_results(cls, results: Results) -> "TabularMDP":
        """The MDP that was fitted to all of the results' episodes, with their labels.

        It has the trial's behavior, initial distribution, availability and endings. Rewards of 0
        and 1 stay so; others get the trial's residuals as noise, independent of the next state.

        Parameters
        ----------
        results : Results
            The fit must have discrete states.

        Returns
        -------
        TabularMDP
            It simulates trials like that one.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> another_trial = ope.TabularMDP.from_results(results).sample(50, 30)
        """
        mdp = cls.__new__(cls)
        mdp._process, mdp._labels = fitted.fitted_process(results), results._study.labels
        return mdp

    @property
    def gamma(self) -> float:
        """The discount."""
        return self._process.gamma

    @property
    def state_labels(self) -> list[Hashable]:
        """The states in order."""
        return list(self._labels.states)

    @property
    def action_labels(self) -> list[Hashable]:
        """The actions in order."""
        return list(self._labels.actions)

    @property
    def hidden(self) -> list[str]:
        """The columns of the state that estimators do not see."""
        return list(self._view.hidden)

    @property
    def transitions(self) -> Floats:
        """A copy of the (S, A, S) probabilities."""
        return np.array(self._process.transitions)

    @property
    def rewards(self) -> pd.DataFrame:
        """The mean rewards."""
        return self._frame(self._process.rewards)

    @property
    def behavior(self) -> pd.DataFrame:
        """The logging policy."""
        return self._frame(self._process.behavior)

    @property
    def start(self) -> pd.Series:
        """The initial distribution."""
        return pd.Series(self._process.start, self._labels.state_index(), name="start", copy=True)

    def value(
        self,
        policy: Any,
        *,
        horizon: int | None = None,
        start: Any = None,
        length: int | None = None,
        dropout: Any = None,
    ) -> float:
        """The policy's expected discounted sum of rewards.

        Parameters
        ----------
        policy : label, mapping, table or function
            Any form that `PolicyValue` takes.
        horizon : int, optional
            Count only this many rewards, H.
        start : {"first", "pooled"}, vector or mapping, optional
            Where the policy takes over: by default ``"first"``, or ``"pooled"`` with a horizon.
            That is the behavior's distribution of the state at decisions 0 to ``length - H`` (or
            all of them), each weighted by the chance that the episode is still running.
        length, dropout : optional
            Those of the trial, as for `sample`. Only a pooled start depends on them.

        Returns
        -------
        float
            The value is exact, and not simulated.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> round(ope.designs.tie().value(1, horizon=2, length=10), 3)
        0.85
        """
        truth = self._truth(horizon, start, length, dropout)
        return float(truth.values(self._table(policy)[None])[0])

    def behavior_value(
        self,
        *,
        horizon: int | None = None,
        start: Any = None,
        length: int | None = None,
        dropout: Any = None,
    ) -> float:
        """The value of the logging policy.

        Parameters
        ----------
        horizon, start, length, dropout : optional
            As for `value`.

        Returns
        -------
        float
            The value is exact, and not simulated.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> round(ope.designs.tie().behavior_value(), 3)
        1.667
        """
        return self._truth(horizon, start, length, dropout).behavior_value()

    def optimal_value(self) -> float:
        """The value of the best policy of the full state, with no horizon.

        Returns
        -------
        float
            The value from the initial distribution.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> round(ope.designs.near_tie().optimal_value(), 3)
        1.717
        """
        return float(self._process.optimum.value @ self._process.start)

    def optimal_policy(self) -> pd.DataFrame:
        """A best policy's action probabilities. Ties go to the first action.

        Returns
        -------
        DataFrame
            States by actions.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> ope.designs.near_tie().optimal_policy().to_numpy().tolist()
        [[0.0, 1.0]]
        """
        return self._frame(self._process.optimum.policy)

    def q_values(self, policy: Any) -> pd.DataFrame:
        """The policy's Q-function. It is NaN for an action that is not available.

        Parameters
        ----------
        policy : label, mapping, table or function
            Any form that `PolicyValue` takes.

        Returns
        -------
        DataFrame
            States by actions.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> ope.designs.near_tie().q_values(0).round(3).to_numpy().tolist()
        [[1.617, 1.647]]
        """
        return self._q_frame(self._process.evaluate(self._table(policy)).q)

    def optimal_q(self, *, method: str = "policy_iteration") -> pd.DataFrame:
        """The optimal Q-function.

        Parameters
        ----------
        method : {"policy_iteration", "value_iteration"}
            The solver.

        Returns
        -------
        DataFrame
            States by actions.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> ope.designs.near_tie().optimal_q().round(3).to_numpy().tolist()
        [[1.687, 1.717]]
        """
        return self._q_frame(self._process.solve(check_choice("method", method, list(SOLVERS))).q)

    def occupancy(self, policy: Any) -> pd.DataFrame:
        """The share of the policy's discounted decisions at each state and action.

        Parameters
        ----------
        policy : label, mapping, table or function
            Any form that `PolicyValue` takes.

        Returns
        -------
        DataFrame
            States by actions. It sums to 1.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> ope.designs.tie().occupancy(1).to_numpy().tolist()
        [[0.0, 1.0]]
        """
        solved = self._process.evaluate(self._table(policy))
        return self._frame(solved.visits[:, None] * solved.policy / solved.visits.sum())

    def ratio(
        self, policy: Any, length: int, *, weighting: str = "uniform", dropout: Any = None
    ) -> pd.DataFrame:
        """The true `ratio` for `PolicyValue`, on episodes that `sample` draws with these options.

        It is the policy's discounted visits to (s, a), over the expected sum of step weights at
        (s, a) in one episode. A policy that goes where no episode can has none.

        Parameters
        ----------
        policy : label, mapping, table or function
            Any form that `PolicyValue` takes.
        length : int
            The transitions in an episode that does not end or drop out.
        weighting : {"uniform", "discounted"}
            That of the estimator.
        dropout : float, vector or mapping, optional
            As for `sample`.

        Returns
        -------
        DataFrame
            States by actions.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> ope.designs.tie().ratio(1, length=10).round(3).to_numpy().tolist()
        [[0.0, 0.667]]
        """
        self._require_all_seen("ratio")
        discounted = check_choice("weighting", weighting, ("uniform", "discounted")) != "uniform"
        ratio = self._ratio(self._table(policy), length, dropout, self.gamma if discounted else 1)
        if np.isinf(ratio).any():
            cell = inputs.describe_cell(self._labels, *np.argwhere(np.isinf(ratio))[0])
            raise DataError(
                f"The policy takes {cell}, which no episode of length {length} can show, so it "
                "has no ratio. Change the policy, the behavior or the length."
            )
        return self._frame(ratio)

    def efficiency_bound(self, policy: Any, length: int, *, dropout: Any = None) -> float:
        """The least variance per episode with which the policy's value can be estimated.

        With N episodes, the best standard error is ``sqrt(bound / N)``.

        Parameters
        ----------
        policy : label, mapping, table or function
            Any form that `PolicyValue` takes.
        length : int
            The transitions in an episode that does not end or drop out.
        dropout : float, vector or mapping, optional
            As for `sample`.

        Returns
        -------
        float
            It holds for any initial distribution, and is infinite where the policy goes beyond what
            episodes can show.

        References
        ----------
        Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
        non-uniqueness. arXiv:2505.13809, section 5.4.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> round(ope.designs.tie().efficiency_bound(1, length=10), 3)
        0.556
        """
        self._require_all_seen("efficiency_bound")
        process, table = self._process, self._table(policy)
        ratio, solved = self._ratio(table, length, dropout, 1.0), process.evaluate(table)
        if np.isinf(ratio).any():
            return np.inf
        from_start = process.start @ (solved.value - process.start @ solved.value) ** 2
        by_cell = solved.visits[:, None] * table * ratio * process.residual_variance(solved.value)
        return float(from_start + by_cell.sum())

    def regularity(self) -> str:
        """Whether the optimal value can be estimated in the usual way.

        Returns
        -------
        str
            ``"unique"``: one policy is optimal. ``"tied"``: several are, with the same influence
            function, as when they differ only in states that they never reach. ``"non-regular"``:
            their influence functions differ, so the optimal value has none.

        References
        ----------
        Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
        non-uniqueness. arXiv:2505.13809, section 3.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> ope.designs.tie().regularity()
        'non-regular'
        """
        self._require_all_seen("regularity")
        return regularity(self._process)

    def evaluated_value(
        self,
        results: Results,
        parameter: str = "value",
        *,
        start: Any = None,
        length: int | None = None,
        dropout: Any = None,
    ) -> float:
        """The truth that the results' `conf_int` should cover, at their horizon and baseline.

        Parameters
        ----------
        results : Results
            For `PolicySelection`, the truth is the winner's.
        parameter : {"value", "improvement"}
            The parameter whose true value to give.
        start : vector or mapping, optional
            The initial distribution, where the fit was given one.
        length, dropout : optional
            Those of the trial, which a pooled start needs.

        Returns
        -------
        float
            The weighted mean over the policies that were evaluated.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> mdp = ope.designs.tie()
        >>> round(mdp.evaluated_value(ope.NSAVE(mdp.sample(100, 10), 0.7).fit()), 3)
        1.667
        """
        check_choice("parameter", parameter, POLICY_PARAMETERS)
        fitted.check_discrete(results)
        options = results.options
        if start is None and options["start"] == "given":
            raise DataError(
                "These results do not start from the episodes' first states. Give their initial "
                "distribution as start."
            )
        start = options["start"] if start is None else start
        truth = self._truth(results._study.horizon, start, length, dropout)
        return fitted.evaluated_values(truth, self._view, results, [parameter])[0]

    def sample(
        self,
        n_episodes: int,
        length: int,
        *,
        seed: int = 0,
        dropout: Any = None,
        known_behavior: bool = True,
        missing: Any = None,
    ) -> Episodes:
        """Simulate episodes under the behavior policy.

        Parameters
        ----------
        n_episodes, length : int
            `length` is the number of transitions in an episode that does not end or drop out.
        seed : int
        dropout : float, vector or mapping, optional
            The chance that an episode is cut off on reaching each state, which is still observed.
        known_behavior : bool
            If false, estimators are not told the behavior policy.
        missing : float, vector, mapping or table, optional
            The chance that an outcome is missing: one for all, one for each state, or a
            states-by-actions table. Estimators adjust for it.

        Returns
        -------
        Episodes
            Marked as simulated.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> ope.designs.tie().sample(100, 10, seed=1).n_transitions
        1000
        """
        rng = np.random.default_rng(check_count("seed", seed, low=0))
        log = self._process.sample(
            rng,
            *inputs.check_sample_size(n_episodes, length),
            inputs.read_dropout(self._labels, dropout),
            check_flag("known_behavior", known_behavior),
        )
        log, view = with_missing(log, read_missing(self._labels, missing), rng), self._view
        return Episodes(
            view.observe(log), view.labels, pd.RangeIndex(log.n_episodes), simulated=True
        )

    def __repr__(self) -> str:
        n_states, n_actions = self._process.rewards.shape
        sizes = f"{count(n_states, 'state')}, {count(n_actions, 'action')}"
        hidden = f"; {listing(self.hidden)} hidden" if self.hidden else ""
        return f"<TabularMDP: {sizes}, gamma={self.gamma:g}{hidden}>"

    @property
    def _view(self) -> View:
        return self._hiding or View.whole(self._labels)

    def _require_all_seen(self, name: str) -> None:
        if self.hidden:
            raise NotAvailableError(
                f"{name} is defined for trials that record the whole state, but "
                f"{listing(self.hidden)} is hidden. Ask it of the same MDP without hidden."
            )

    def _truth(self, horizon: Any, start: Any, length: Any, dropout: Any) -> Truth:
        return read_truth(self._process, self._labels, horizon, start, length, dropout)

    def _table(self, policy: Any) -> Floats:
        view, available = self._view, self._process.available
        if view.names_hidden(as_pandas(policy)):
            return policy_table(self._labels, available, policy)
        return policy_table(view.labels, view.rows(available), policy)[view.seen_as]

    def _frame(self, values: Floats) -> pd.DataFrame:
        labels = self._labels
        return pd.DataFrame(values, labels.state_index(), labels.action_index(), copy=True)

    def _q_frame(self, q: Floats) -> pd.DataFrame:
        return self._frame(np.where(self._process.available, q, np.nan))

    def _ratio(self, policy: Floats, length: int, dropout: Any, discount: float) -> Floats:
        process, hazard = self._process, inputs.read_dropout(self._labels, dropout)
        by_state = process.exposure(check_count("length", length, low=1), hazard, discount)
        exposure = by_state[:, None] * process.behavior
        visits = process.evaluate(policy).visits[:, None] * policy
        unseen = np.where(visits > 0, np.inf, 0.0)
        return np.divide(visits, exposure, out=unseen, where=exposure > 0)
