"""What to say where a fit makes less of the columns than it could."""

from pyopeinf._constants import thresholds
from pyopeinf._data.values import listing
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._learners.pooled.design import design_of


def on_pooling(full: FullFit) -> list[str]:
    """Name the pooled learner where crossed cells are sparse, or say why it was not the default."""
    problem, labels, counts = full.problem, full.problem.labels, full.support.counts
    if full.can.pools_columns:
        return []
    if problem.windows is not None:
        if problem.options.get("learner") is not None:
            return []
        design = design_of(problem)
        return [
            f"The columns would give PooledLearner() too many coefficients, so {full.can.name} was "
            f"used. Column {design.widest!r} has the most. Merge its labels, or use fewer columns."
        ]
    crossed = [name for name in labels.state_columns if name != labels.available_column]
    share = counts[counts < thresholds.SPARSE_COUNT].sum() / counts.sum()
    if len(crossed) < 2 or share < thresholds.SPARSE_SHARE or problem.options.get("preset"):
        return []
    return [
        f"Crossing {listing(crossed)} leaves {share:.0%} of the decisions in cells of fewer than "
        f"{thresholds.SPARSE_COUNT} rows. A horizon, or learner=PooledLearner(), learns from each "
        "column without crossing them."
    ]


def unused_covariates(full: FullFit) -> list[str]:
    problem, names = full.problem, full.problem.labels.covariate_columns
    if not names or problem.log.fitted:
        return []
    if problem.windows is not None or problem.log.behavior_source != "estimated":
        return []
    return [
        f"This fit does not use the covariates {listing(names)}. If they affected the choice of "
        "action, the estimates are confounded. Give a horizon, or put them in `state` or "
        "`features`."
    ]


def on_covariates(full: FullFit) -> list[str]:
    names = full.problem.labels.covariate_columns
    if not names or full.problem.log.fitted or (full.problem.windows and full.can.pools_columns):
        return []
    return [
        f"The covariates {listing(names)} did not reduce the variance of these estimates. Only "
        "PooledLearner() uses them for that, and only at a horizon."
    ]
