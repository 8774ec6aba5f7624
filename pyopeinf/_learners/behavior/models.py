"""One fold's models of the action and of the reward: additive ones, and boosted trees."""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import behavior as constants
from pyopeinf._learners.behavior.inputs import outstanding_products, with_products
from pyopeinf._learners.logit import fit_logit
from pyopeinf._learners.sklearn_models import fit_clone


class Sample(NamedTuple):
    x: Floats  # from `Inputs`
    possible: Bools
    actions: Ints
    rewards: Floats  # standardized
    validates: Bools  # whether a row only says when to stop boosting


class Predictions(NamedTuple):
    """Each is (n, A)."""

    additive_chances: Floats
    additive_means: Floats
    chances: Floats
    means: Floats


class Models:
    """A user's `classifier` takes the place of the trees for the action."""

    def __init__(self, sample: Sample, plain: Ints, classifier: Any) -> None:
        x, possible, actions, rewards, validates = sample
        self._plain, taken = plain, np.eye(possible.shape[1])[actions]
        free = possible.sum(axis=1) > 1
        self._logit = fit_logit(x[free], actions[free], possible[free])
        terms = np.hstack([x, taken])
        gram = terms.T @ terms + constants.REWARD_RIDGE * np.eye(terms.shape[1])
        self._line = np.linalg.solve(gram, terms.T @ rewards)
        commonest = np.argsort(-taken[free].sum(axis=0), kind="stable")[:-1]
        missed = (taken - self._additive(x, possible)[0]).T[commonest[: constants.ACTIONS_SCREENED]]
        residuals = (*missed, rewards - terms @ self._line)
        found = (outstanding_products(x[:, plain], one) for one in residuals)
        self._products = [*dict.fromkeys(chain(*found))]
        inputs = with_products(x[:, plain], self._products)
        self._regressor = _boost("Regressor", np.hstack([inputs, taken]), rewards, validates)
        self._classifier, self._n_inputs = None, inputs.shape[1]
        if classifier is None:
            self._classifier = _boost("Classifier", inputs[free], actions[free], validates[free])
        elif len(np.unique(actions[free])) > 1:
            self._n_inputs = len(plain)
            self._classifier = fit_clone(classifier, x[free][:, plain], actions[free], None, seed=0)

    def predict(self, x: Floats, possible: Bools) -> Predictions:
        """Where no flexible model could be fitted, the additive one stands in."""
        additive = self._additive(x, possible)
        chances, means = np.copy(additive)
        inputs = with_products(x[:, self._plain], self._products)
        if self._classifier is not None:
            chances[:] = 0.0
            given = self._classifier.predict_proba(inputs[:, : self._n_inputs])
            chances[:, self._classifier.classes_] = given
        if self._regressor is not None:
            for a, taken in enumerate(np.eye(possible.shape[1])):
                with_action = np.hstack([inputs, np.tile(taken, (len(x), 1))])
                means[:, a] = self._regressor.predict(with_action)
        return Predictions(*additive, chances, means)

    def _additive(self, x: Floats, possible: Bools) -> tuple[Floats, Floats]:
        from scipy.special import softmax

        level, effects = np.split(self._line, [x.shape[1]])
        chances = softmax(np.where(possible, x @ self._logit.T, -np.inf), axis=1)
        return chances, (x @ level)[:, None] + effects


def _boost(kind: str, x: Floats, y: Any, validates: Bools) -> Any:
    """Return None where the rows are too few. Whole units validate, since their rows are alike."""
    from sklearn import ensemble

    trains = ~validates
    if kind == "Classifier":
        validates = validates & np.isin(y, y[trains])
    if trains.sum() < constants.FEWEST_TO_BOOST or not (validates.any() and np.ptp(y[trains])):
        return None
    model = getattr(ensemble, f"HistGradientBoosting{kind}")(
        **constants.BOOSTING, l2_regularization=1.0, early_stopping=True, random_state=0
    )
    return model.fit(x[trains], y[trains], X_val=x[validates], y_val=y[validates])
