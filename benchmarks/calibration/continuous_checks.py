"""Size and power of the checks of the assumptions, with continuous states.

The further designs get a fifth of the runs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import joblib
import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import checks
from pyopeinf._diagnostics.checks import run_checks
from pyopeinf._evaluation.splits import train
from pyopeinf._evaluation.support import Support

N_RUNS = 500


def curved(x: np.ndarray, sent: np.ndarray) -> np.ndarray:
    effect = 0.8 * np.exp(-(x[0] ** 2)) - 0.2 * x[-1]
    return np.tanh(x[0]) - 0.25 * np.logaddexp(0, 2 * x[-1]) + sent * effect


def jump(x: np.ndarray, sent: np.ndarray) -> np.ndarray:
    return 1.0 * (x[0] + x[1] > 0)


def intricate(x: np.ndarray, sent: np.ndarray) -> np.ndarray:
    return np.sin(x[0] * x[1]) + np.abs(x[2] - x[3])


def three_way(x: np.ndarray, sent: np.ndarray) -> np.ndarray:
    return np.tanh(x[0] * x[1] * x[2])


def wave(x: np.ndarray, sent: np.ndarray) -> np.ndarray:
    return np.sin(x.sum(axis=0))


def largest(x: np.ndarray, sent: np.ndarray) -> np.ndarray:
    return x.max(axis=0) + np.cos(x[0] - x[1])


@dataclass(frozen=True)
class Design:
    n_episodes: int = 100
    length: int = 25
    persistence: tuple[float, ...] = (0.6, 0.6)  # of each feature
    mean_reward: Callable[[np.ndarray, np.ndarray], np.ndarray] = curved
    fatigue: float = 0.0
    spread: float = 0.0  # of the participants' own means
    trend: float = 0.0

    @property
    def false(self) -> str:
        return "time" if self.trend else "markov" if self.fatigue or self.spread else "none"

    def sample(self, rng: np.random.Generator) -> ope.Episodes:
        n, kept = self.n_episodes, np.array(self.persistence)[:, None]
        sent = rng.integers(2, size=(n, self.length))
        path = [rng.normal(size=(len(kept), n))]
        for action in sent.T:
            following = kept * path[-1] + np.sqrt(1 - kept**2) * rng.normal(size=path[0].shape)
            following[0] += 0.3 * (action - 0.5)
            path.append(following)
        x = np.stack(path, axis=2)
        rewards = self.mean_reward(x[:, :, :-1], sent) + rng.normal(0, 0.5, sent.shape)
        rewards += self.spread * rng.normal(size=(n, 1)) + np.linspace(0, self.trend, self.length)
        rewards[:, 1:] -= self.fatigue * sent[:, :-1]
        states = np.moveaxis(x, 0, 2)
        return ope.Episodes.from_arrays(states, sent, rewards, behavior=[0.5, 0.5], simulated=True)


DESIGNS = {
    "two features": Design(),
    "a small trial": Design(n_episodes=30, length=10),
    "six slow features": Design(persistence=(0.9,) * 6),
    "two of three never change": Design(persistence=(0.6, 1, 1)),
    "two slow features, a jump": Design(persistence=(0.9, 0.9), mean_reward=jump),
    "four slow features, intricate": Design(persistence=(0.9,) * 4, mean_reward=intricate),
    "trend": Design(trend=0.15),
    "hidden fatigue": Design(fatigue=0.1),
    "participants differ": Design(spread=0.3),
}
FURTHER = {
    "intricate, and participants differ": Design(100, 25, (0.9,) * 4, intricate, spread=0.3),
    "intricate, and hidden fatigue": Design(100, 25, (0.9,) * 4, intricate, fatigue=0.1),
    "intricate, a large trial": Design(400, 25, (0.9,) * 4, intricate),
    "four slow features, a three-way product": Design(100, 25, (0.9,) * 4, three_way),
    "four slow features, a wave": Design(100, 25, (0.9,) * 4, wave),
    "five slower features, their largest": Design(100, 25, (0.95,) * 5, largest),
}


def p_values(design: Design, seed: list[int]) -> dict[str, float]:
    """The checks need one fit to all episodes, and none of an estimator's folds."""
    problem = ope.GreedyValue(design.sample(np.random.default_rng(seed)), 0.7)._problem
    training = train(problem, ope.LinearLearner(), problem.all_episodes())
    tests, _ = run_checks(training, Support(problem))
    found = dict(zip(tests["check"], tests["check_p_value"], strict=True))
    return {short: found[name] for name, short in checks.CHECKS.items()}


def run(n_runs: int, seed: int) -> pd.DataFrame:
    rows = []
    for k, (name, design) in enumerate((DESIGNS | FURTHER).items()):
        runs = range(max(n_runs // 5, 2) if name in FURTHER else n_runs)
        tasks = (joblib.delayed(p_values)(design, [seed, k, index]) for index in runs)
        found = pd.DataFrame(joblib.Parallel()(tasks))
        rates = {f"{c}_{level}": np.mean(found[c] < level / 100) for c in found for level in (5, 1)}
        sizes = {"n_episodes": design.n_episodes, "length": design.length}
        rows.append({"design": name, **sizes, "false": design.false, **rates})
    return pd.DataFrame(rows)


table, summary = checks.table, checks.summary
