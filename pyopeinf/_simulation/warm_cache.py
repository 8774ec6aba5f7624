"""Compile the kernels of the usual fits ahead of time. `make demo` and R's installer run this."""

import numpy as np

from pyopeinf._data.episodes import Episodes
from pyopeinf._estimators.nsave import NSAVE
from pyopeinf._estimators.policy_value import PolicyValue
from pyopeinf._jobs.caught_warnings import recording
from pyopeinf._learners.tree.policy_class import Tree
from pyopeinf._simulation import designs

_EPISODES, _LENGTH = 80, 8


def warm_cache() -> None:
    """Fit small simulated trials: with and without a horizon, features and a tree."""
    rng = np.random.default_rng(0)
    features = rng.normal(size=(_EPISODES, _LENGTH + 1, 2))
    actions = rng.integers(2, size=(_EPISODES, _LENGTH))
    rewards = actions * features[:, :-1, 0] + rng.normal(size=actions.shape)
    trials = (
        Episodes.from_arrays(features, actions, rewards, behavior=[0.5, 0.5], simulated=True),
        designs.unique().sample(_EPISODES, _LENGTH),
    )
    with recording():  # Nobody reads these results, so their warnings would only confuse.
        for data in trials:
            for horizon in (2, None):
                for estimator in (
                    NSAVE(data, 0.7, horizon=horizon, n_repeats=2),
                    NSAVE(data, 0.7, horizon=horizon, n_repeats=1, policy_class=Tree(2)),
                    PolicyValue(data, 0, 0.7, horizon=horizon, n_repeats=1),
                ):
                    estimator.fit().summary()
