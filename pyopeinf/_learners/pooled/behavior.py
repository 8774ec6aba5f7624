"""An unknown behavior policy, as a logit on the pooled terms."""

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.log import LoggedStates, States
from pyopeinf._learners.logit import fit_counts
from pyopeinf._learners.pooled.design import design_of
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction


def fit_pooled_behavior(data: TrainingData) -> StateFunction:
    """It reads the covariates too, which may have swayed the choice, so it takes logged states."""
    from scipy.special import softmax

    design, possible = design_of(data._problem), data._problem.possible
    matrix, width = (
        design.at(data).rows(slice(len(data.actions))),
        design.not_of_past[design.term].sum(),
    )
    x = np.hstack([matrix.table[matrix.codes], design.dense_at(matrix.places)])[:, :width]
    counts = (data.actions == np.arange(data.n_actions)[:, None]) * 1.0
    beta = fit_counts(x, counts, possible[data.states.codes], data._carried.get("behavior"))
    data._carried["behavior"] = beta

    def chances(states: States) -> Floats:
        assert isinstance(states, LoggedStates)
        logits = states.known[design.terms].times(beta).T
        return softmax(np.where(possible[states.codes], logits, -np.inf), axis=1)

    return chances
