"""Sequential value evaluation with a linear sieve: the baseline that NSAVE builds on."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.episodes import Episodes
from pyopeinf._errors import DataError
from pyopeinf._estimators.base import Estimator, Repeat
from pyopeinf._estimators.cross_fit import keep_policies, with_improvement
from pyopeinf._inference.scores import backfilled, from_scores
from pyopeinf._jobs import Report
from pyopeinf._kernels import structs
from pyopeinf._learners.linear import LinearLearner, LinearModel
from pyopeinf._learners.protocol import StateFunction
from pyopeinf._learners.training import FittedPolicy, Training
from pyopeinf._options import check_count, check_flag
from pyopeinf._results.records import Run
from pyopeinf._results.results import Results

_DEFAULT_BLOCKS = 4
_SMALLEST_BLOCK = 5
_RIDGE = 0.1  # nothing corrects the estimate for its shrinkage, so that is light
_NOTE = (
    "SAVE reports the fitted linear model's own value. Its intervals hold only if the Q-function "
    "or the ratio lies close to the span of the basis. The largest condition number of its "
    "Bellman equations was {:,.1f}."
)


class Block(NamedTuple):
    """A policy's estimate from some episodes alone."""

    episodes: Ints
    policy: StateFunction
    scores: Floats  # (3, n) influence values, whose means are the estimates
    se: float  # of the value
    condition_number: float


class SAVE(Estimator):
    """The linear-sieve estimate of Shi, Zhang, Lu and Song (2022), for comparison with `NSAVE`.

    A fixed policy's value is that of its least-squares Q-function, with a sandwich standard error
    and normal quantiles. For the optimal value, the episodes are cut into blocks. Each block after
    the first estimates the value of the greedy policy of those before it, and the estimates are
    averaged, weighted by their inverse standard errors.

    ``results.options["condition_number"]`` is the largest among the Bellman equations solved for
    the evaluated policies, with the basis made orthonormal.

    Parameters
    ----------
    data, gamma, start
        As for `NSAVE`.
    policy : optional
        A fixed policy, as for `PolicyValue`. By default the optimal policy is learned.
    learner : LinearLearner, optional
        By default B-splines, or one-hot for discrete states, with a ridge of 0.1.
    n_blocks : int, optional
        By default 4, or fewer where a block would have under 5 episodes.
    n_repeats : int, optional
        The number of orderings to average, by default 1.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> results = ope.SAVE(data, gamma=0.7, policy="standard").fit()
    >>> results.options["condition_number"] < 100
    True
    """

    def __init__(
        self,
        data: Episodes,
        gamma: float,
        *,
        policy: Any = None,
        learner: LinearLearner | None = None,
        n_blocks: int | None = None,
        start: Any = None,
        n_repeats: int | None = None,
    ) -> None:
        self._check_data(data)
        if learner is None:
            learner = LinearLearner("bspline" if data._log.has_features else "onehot", ridge=_RIDGE)
        if not isinstance(learner, LinearLearner):
            raise DataError(
                f"SAVE is a linear method, so learner must be a LinearLearner, not {learner!r}. "
                "NSAVE and PolicyValue take any learner."
            )
        repeats = 1 if n_repeats is None else n_repeats
        super().__init__(data, gamma, preset=None, start=start, learner=learner, n_repeats=repeats)
        self._problem = replace(self._problem, plug_in=True)
        self._target = "optimal" if policy is None else "fixed"
        self._policy = None
        if policy is None:
            self._n_blocks = _checked_blocks(n_blocks, data.n_episodes)
        elif n_blocks is not None or self._recipe.n_repeats > 1:
            raise DataError(
                "A fixed policy is evaluated once, on all episodes. Drop n_blocks and n_repeats."
            )
        else:
            self._n_blocks = 1
            self._policy = self._read_policy(policy)

    def fit(
        self,
        seed: int = 0,
        *,
        shuffle: bool = True,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Results:
        """Estimate the value, the behavior's value, and the improvement. See `NSAVE.fit`."""
        shuffle = check_flag("shuffle", shuffle)
        if not shuffle and self._recipe.n_repeats > 1:
            raise DataError("shuffle=False leaves one ordering to run. Drop n_repeats, or shuffle.")
        everyone = self._problem.all_episodes()
        audit = self._audit(self._policy and {"The policy": self._policy})

        def once(rng: np.random.Generator, report: Report) -> list[Block]:
            if self._policy is not None:
                return [self._evaluate(self._policy, everyone)]
            return self._sequence(rng.permutation(everyone) if shuffle else everyone, report)

        orderings = self._repeat(once, self._recipe.n_repeats, 0.0, seed, n_jobs, progress)
        condition = max(block.condition_number for blocks in orderings for block in blocks)
        options = {
            "n_blocks": self._n_blocks,
            "shuffle": shuffle and self._policy is None,
            "condition_number": condition,
        }
        repeats = [self._combine(blocks) for blocks in orderings]
        audit.notes.append(_NOTE.format(condition))
        return self._results(repeats, seed, progress, options, audit)

    def _final_policy(self, training: Training) -> FittedPolicy:
        return training.evaluate(self._policy or training.learn_policy())

    def _sequence(self, order: Ints, report: Report) -> list[Block]:
        past, n_past, blocks = None, 0, []
        for episodes in np.array_split(order, self._n_blocks):
            if n_past:
                past = Training(self._problem, self._learner, order[:n_past], past)
                blocks.append(self._evaluate(past.learn_policy(), episodes))
            n_past += len(episodes)
            report(n_past / len(order))
        return blocks

    def _evaluate(self, policy: StateFunction, episodes: Ints) -> Block:
        training = Training(self._problem, self._learner, episodes)
        target, data = training.evaluate(policy), training.data
        starts = [fitted.value(data.start_states) for fitted in (target, training.behavior)]
        estimates = np.average(starts, axis=1, weights=data.start_weights)
        pairs = training.scores(target, episodes)
        # Borrowed next states add noise to the fit, which the mean score takes out again.
        borrows = self._problem.graph.has_unfollowed
        if not borrows:
            pairs += estimates - pairs.mean(axis=0)
        if borrows or len(data._start.group):
            # Later states depend on earlier residuals, which the sandwich takes as independent.
            variance = pairs[:, 0].var(ddof=1) / len(episodes)
        else:
            variance = _sandwich(training, target)
            if self._problem.start == structs.FIRST:
                variance += starts[0].var(ddof=1) / len(episodes)
        condition = cast(LinearModel, training.model).condition_number(target.policy)
        return Block(episodes, policy, with_improvement(pairs), np.sqrt(variance), condition)

    def _combine(self, blocks: list[Block]) -> Repeat:
        problem = self._problem
        sizes = np.array([len(block.episodes) for block in blocks])
        errors = np.array([block.se for block in blocks])
        # A block whose rewards happen to be all equal must not take all of the weight.
        scored = np.concatenate([block.episodes for block in blocks])
        order = np.concatenate([np.setdiff1d(problem.all_episodes(), scored), scored])
        stops = len(order) - len(scored) + np.cumsum(sizes)
        floors = self._recipe.scale_floor * problem.past_score_scales(order, stops)
        shares = 1 / backfilled(np.maximum(errors, floors / np.sqrt(sizes)), problem.rounding)
        shares /= shares.sum()
        run = Run(
            episodes=scored.astype(np.int32),
            fit=np.repeat(np.arange(len(blocks), dtype=np.int32), sizes),
            scores=np.hstack([block.scores for block in blocks]),
            weights=np.repeat(shares / sizes, sizes)[None],
            policies=keep_policies(problem, [block.policy for block in blocks]),
        )
        inference = from_scores(run.scores, run.weights, problem.rounding)
        # Above the floor, this is sqrt(K - 1) / sum(1 / se_k).
        se = np.linalg.norm(shares * errors)
        is_value = np.arange(len(run.scores)) == 0
        return run, replace(
            inference,
            se=np.where(is_value, se if se > problem.rounding else 0.0, inference.se),
            skew=np.where(is_value, 0.0, inference.skew),
            df=np.where(is_value, np.inf, inference.df),
        )


def _sandwich(training: Training, fitted: FittedPolicy) -> float:
    """u0' M^-1 (sum x x' e^2) M^-T u0, in which x' M^-T u0 is the ratio over N."""
    data = training.data
    terms = training.row_weights(fitted, data) * training.residuals(fitted, data)
    return float(np.sum((terms / data.n_episodes) ** 2))


def _checked_blocks(n_blocks: Any, n_episodes: int) -> int:
    most = n_episodes // _SMALLEST_BLOCK
    if n_blocks is None:
        return min(_DEFAULT_BLOCKS, most)
    if check_count("n_blocks", n_blocks, low=2) > most:
        raise DataError(
            f"n_blocks={n_blocks} leaves fewer than {_SMALLEST_BLOCK} of the {n_episodes} episodes "
            f"in a block. Use at most {most}."
        )
    return int(n_blocks)
