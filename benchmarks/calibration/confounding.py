"""The effect of treating, where recorded columns confound it and the probabilities are unknown."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import joblib
import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    SILENT,
    condense,
    select,
    span,
)

N_RUNS = 40
EFFECT, GAMMA = 0.2, 0.5


def additive(x: np.ndarray) -> np.ndarray:
    return np.tanh(0.7 * x[0] + 0.5 * x[1] - 0.4 * x[2])


def product(x: np.ndarray) -> np.ndarray:
    return np.tanh(x[0] * x[1])


def protocol(x: np.ndarray) -> np.ndarray:
    return np.where(np.where(x[0] > 0, x[1] > 0.3, x[2] < -0.3), 1.0, -1.0)


def gap(x: np.ndarray) -> np.ndarray:
    return np.tanh(2 * (np.abs(x[0] - x[1]) - 1))


def three_way(x: np.ndarray) -> np.ndarray:
    return np.tanh(2 * x[0] * x[1] * x[2])


def nothing(x: np.ndarray) -> np.ndarray:
    return np.zeros_like(x[0])


@dataclass(frozen=True)
class Design:
    """Sickness, from -1 to 1, raises the chance of treatment and lowers the reward."""

    sickness: Callable[[np.ndarray], np.ndarray] = product
    n_episodes: int = 1000
    n_columns: int = 6
    role: str = "features"
    horizon: int | None = 1
    persistence: float = 0.0  # of each column, from one decision to the next
    moderation: float = 0.0  # how much more the sick gain
    n_actions: int = 2
    availability: float = 1.0

    @property
    def truth(self) -> float:
        """Always treating gains this over never treating, if sickness has mean 0 or no say."""
        return EFFECT * self.availability * (self.horizon or 1 / (1 - GAMMA))

    @property
    def options(self) -> dict[str, float]:
        return {"horizon": self.horizon} if self.horizon else {"gamma": GAMMA}

    def frame(self, rng: np.random.Generator) -> pd.DataFrame:
        x = rng.normal(size=(self.n_columns, self.n_episodes, 11))
        for t in range(1, 11):
            x[..., t] = (
                self.persistence * x[..., t - 1] + (1 - self.persistence**2) ** 0.5 * x[..., t]
            )
        x = x.reshape(self.n_columns, -1)
        sick, rows = self.sickness(x), np.arange(x.shape[1])
        free = rng.random(len(rows)) < self.availability
        action = (rng.random(len(rows)) < 0.5 + 0.4 * sick) * free
        action = action * rng.integers(1, self.n_actions, len(rows))
        effect = (action == 1) * (EFFECT + self.moderation * sick) - 0.3 * (action > 1)
        columns = {"id": rows // 11, "t": rows % 11, "free": free, "action": action}
        columns["reward"] = effect - sick + rng.normal(0, 0.5, len(rows))
        return pd.DataFrame(columns | {f"x{j}": values for j, values in enumerate(x)})

    def sample(self, rng: np.random.Generator) -> ope.Episodes:
        roles = {"id": "id", "time": "t", "action": "action", "reward": "reward"}
        roles |= {self.role: [f"x{j}" for j in range(self.n_columns)]}
        roles |= {"available": "free", "default_action": 0} if self.availability < 1 else {}
        return ope.Episodes.from_frame(self.frame(rng), **roles)


DESIGNS = {
    "no confounding": Design(nothing),
    "additive": Design(additive),
    "a product": Design(product),
    "a protocol": Design(protocol),
    "a gap": Design(gap),
    "a three-way product": Design(three_way),
    "a product, among 20 columns": Design(n_columns=20),
    "a product of covariates, which moderates": Design(role="covariates", moderation=0.5),
    "a protocol, 3 actions, 70% available": Design(protocol, n_actions=3, availability=0.7),
    "a gap, 1,000 decisions": Design(gap, n_episodes=100),
    "a slow product, horizon 2": Design(horizon=2, persistence=0.8),
    "a slow product, no horizon": Design(horizon=None, persistence=0.8),
    "a gap of covariates, no horizon": Design(gap, role="covariates", horizon=None),
}


def once(design: Design, seed: list[int]) -> dict[str, float]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = design.sample(np.random.default_rng(seed))
        estimator = ope.PolicyValue(data, 1, baseline=0, n_repeats=1, **design.options)
        row = estimator.fit(n_jobs=1, progress=False).to_frame().loc["improvement"]
    covers = row["lower"] <= design.truth <= row["upper"]
    return {
        "bias": row["estimate"] - design.truth,
        "error": row["std_error"],
        "covers": covers,
        "warns": any("depends on the model" in str(one.message) for one in caught),
        "silent": not (covers or caught),
    }


def run(n_runs: int, seed: int) -> pd.DataFrame:
    rows, runs = [], range(n_runs)
    for k, (name, design) in enumerate(DESIGNS.items()):
        tasks = (joblib.delayed(once)(design, [seed, k, index]) for index in runs)
        found = pd.DataFrame(joblib.Parallel()(tasks))
        rows.append(
            {"design": name, "truth": design.truth, "sd": found["bias"].std(), **found.mean()}
        )
    return pd.DataFrame(rows)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "design": "confounding",
        "truth": "truth",
        "bias": "bias",
        "sd": "standard deviation",
        "error": "standard error",
        "covers": "coverage",
        "warns": "warns of the model",
        "silent": "misses in silence",
    }
    return select(frame, headings)


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    def kind(name: str) -> str:
        design = DESIGNS[name]
        if design.sickness in (nothing, additive):
            return "none, or additive"
        return f"joint, H={design.horizon}" if design.horizon else "joint, no horizon"

    rows = frame.assign(confounding=frame["design"].map(kind), bias=frame["bias"].abs())
    columns = {"largest bias": ("bias", "max"), "coverage": ("covers", "min")}
    return condense(rows, "confounding", columns | {"warned": ("warns", span)} | SILENT)
