"""Sequential value evaluation with a linear sieve: the baseline that NSAVE builds on."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any, NamedTuple, cast

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import estimation
from pyopeinf._diagnostics.audit import Audit
from pyopeinf._errors import DataError
from pyopeinf._estimators.base import Repeat, Scored, Sequential, averaged
from pyopeinf._estimators.nsave import OPTIMAL
from pyopeinf._estimators.options import Gamma, Option, whole, with_options
from pyopeinf._estimators.policy_value import FIXED
from pyopeinf._evaluation.question import choose_learner
from pyopeinf._evaluation.repeats import Repeater
from pyopeinf._evaluation.splits import train
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._inference.parameters import VALUE
from pyopeinf._inference.scores import backfilled, from_scores
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels import structs
from pyopeinf._learners.linear.learner import LinearLearner, LinearModel
from pyopeinf._learners.protocol import Learner
from pyopeinf._messages import message
from pyopeinf._records.functions import StateFunction
from pyopeinf._records.run import Run, keep_policies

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


@with_options
@dataclass(eq=False, repr=False)
class SAVE(Sequential):
    """The linear-sieve estimate of Shi, Zhang, Lu and Song (2022), for comparison with `NSAVE`.

    A fixed policy's value is that of its least-squares Q-function, with a sandwich standard error
    and normal quantiles. For the optimal value, the episodes are cut into blocks. Each block after
    the first estimates the value of the greedy policy of those before it, and the estimates are
    averaged, weighted by their inverse standard errors.

    ``results.options["condition_number"]`` is the largest among the Bellman equations solved for
    the evaluated policies, with the basis made orthonormal.

    References
    ----------
    Shi, Zhang, Lu and Song (2022), Statistical inference of the value function for reinforcement
    learning in infinite-horizon settings. arXiv:2001.04515.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> results = ope.SAVE(data, gamma=0.7, policy="standard").fit()
    >>> results.options["condition_number"] < 100
    True
    """

    gamma: Gamma
    """The discount, from 0 to 1. It may be 1 only where episodes terminate."""
    _: KW_ONLY
    policy: Annotated[Any, Option(by_state=True)] = None
    """A fixed policy to evaluate. By default the optimal policy is learned."""
    learner: LinearLearner | None = None
    """A linear learner. By default B-splines, or one-hot for discrete states, with a ridge of
    0.1."""
    n_blocks: Annotated[int | None, Option(whole(low=2))] = None
    """For the optimal value, the episodes are cut into this many blocks: by default 4, or fewer
    where a block would have under 5 episodes."""
    n_repeats: Annotated[int | None, Option(whole(low=1), default=1)] = None
    """The number of orderings to average, by default 1."""

    _target = OPTIMAL  # unless a policy is given

    def _choose_learner(self) -> Learner:
        learner = self._options.learner
        if learner is None:
            basis = "bspline" if self._problem.log.has_features else "onehot"
            learner = LinearLearner(basis, ridge=estimation.SAVE_RIDGE)
        if not isinstance(learner, LinearLearner):
            template = (
                "SAVE is a linear method, so learner must be a LinearLearner, not {value!r}. "
                "NSAVE and PolicyValue take any learner."
            )
            raise DataError(message(template, value=learner))
        return choose_learner(self._problem, learner)

    def _prepare(self) -> None:
        options, self._problem = self._options, replace(self._problem, plug_in=True)
        if self._problem.units.are_clusters:
            raise DataError(
                "SAVE's published standard error takes the transitions as independent, and knows "
                "no clusters. Use NSAVE or PolicyValue."
            )
        if options.policy is None:
            options.n_blocks = _checked_blocks(options.n_blocks, self.data.n_episodes)
        elif options.n_blocks is not None or options.n_repeats > 1:
            raise DataError(
                "A fixed policy is evaluated once, on all episodes. Drop n_blocks and n_repeats."
            )
        else:
            self._target, options.n_blocks = FIXED, 1
            self._fixed = {"The policy": self._read_policy(options.policy)}

    def _score(self, repeater: Repeater, audit: Audit) -> Scored:
        def once(rng: np.random.Generator, progress: Progress) -> list[Block]:
            everyone = self._problem.all_episodes()
            fixed = [self._evaluate(policy, everyone) for policy in self._fixed.values()]
            return fixed or self._sequence(repeater.ordering(rng, everyone), progress)

        orderings = repeater.run(once, self._options.n_repeats, work=0.0)
        condition = max(block.condition_number for blocks in orderings for block in blocks)
        audit.notes.append(_NOTE.format(condition))
        repeats, shuffle = list(map(self._combine, orderings)), repeater.shuffle and not self._fixed
        return averaged(repeats, shuffle=shuffle, condition_number=condition)

    def _sequence(self, order: Ints, progress: Progress) -> list[Block]:
        past, n_past, blocks = None, 0, []
        for episodes in np.array_split(order, self._options.n_blocks):
            if n_past:
                past = train(self._problem, self._learner, order[:n_past], past)
                blocks.append(self._evaluate(past.learn_policy(), episodes))
            n_past += len(episodes)
            progress(n_past / len(order))
        return blocks

    def _evaluate(self, policy: StateFunction, episodes: Ints) -> Block:
        training = train(self._problem, self._learner, episodes)
        target, data = training.evaluate(policy), training.data
        starts = [fitted.value(data.start_states) for fitted in (target, training.behavior)]
        estimates = np.average(starts, axis=1, weights=data.start_weights)
        sums = training.unit_sums([target], episodes)
        # Imputed next states add noise to the fit, which the mean score takes out again.
        imputes = self._problem.graph.has_censored
        if not imputes:
            sums += (estimates - sums.mean(axis=1))[:, None]
        if imputes or len(data._initial.group):
            # Later states depend on earlier residuals, which the sandwich takes as independent.
            variance = sums[0].var(ddof=1) / len(episodes)
        else:
            variance = _sandwich(training, target)
            if self._problem.start == structs.FIRST:
                variance += starts[0].var(ddof=1) / len(episodes)
        condition = cast(LinearModel, training.model).condition_number(target.policy)
        return Block(
            episodes, policy, self._parameters.from_policies(sums), np.sqrt(variance), condition
        )

    def _combine(self, blocks: list[Block]) -> Repeat:
        problem = self._problem
        sizes = np.array([len(block.episodes) for block in blocks])
        errors = np.array([block.se for block in blocks])
        # A block whose rewards happen to be all equal must not take all of the weight.
        scored = np.concatenate([block.episodes for block in blocks])
        order = np.concatenate([np.setdiff1d(problem.all_episodes(), scored), scored])
        stops = len(order) - len(scored) + np.cumsum(sizes)
        floors = self._choices.scale_floor * problem.scale.past_score_sds(order, stops)
        shares = 1 / backfilled(np.maximum(errors, floors / np.sqrt(sizes)), problem.scale.rounding)
        shares /= shares.sum()
        run = Run(
            episodes=scored.astype(np.int32),
            fit=np.repeat(np.arange(len(blocks), dtype=np.int32), sizes),
            scores=np.hstack([block.scores for block in blocks]),
            weights=np.repeat(shares / sizes, sizes)[None],
            policies=keep_policies(problem.log, [block.policy for block in blocks]),
        )
        inference = from_scores(run.scores, run.weights, problem.scale.rounding)
        # Above the floor, this is sqrt(K - 1) / sum(1 / se_k).
        se = np.linalg.norm(shares * errors)
        is_value = np.array(self._parameters.names) == VALUE
        return run, replace(
            inference,
            se=np.where(is_value, se if se > problem.scale.rounding else 0.0, inference.se),
            skew=np.where(is_value, 0.0, inference.skew),
            df=np.where(is_value, np.inf, inference.df),
        )


def _sandwich(training: Training, fitted: FittedPolicy) -> float:
    """Return u0' M^-1 (sum x x' e^2) M^-T u0, in which x' M^-T u0 is the ratio over N."""
    data = training.data
    terms = np.multiply(*training.weights_and_residuals(training.tables(fitted, data)[0], data))
    return float(np.sum((terms / data.n_episodes) ** 2))


def _checked_blocks(n_blocks: int | None, n_episodes: int) -> int:
    most = n_episodes // estimation.SAVE_SMALLEST_BLOCK
    if n_blocks is None:
        return min(estimation.SAVE_BLOCKS, most)
    if n_blocks > most:
        raise DataError(
            f"n_blocks={n_blocks} leaves fewer than {estimation.SAVE_SMALLEST_BLOCK} of the "
            f"{n_episodes} episodes in a block. Use at most {most}."
        )
    return n_blocks
