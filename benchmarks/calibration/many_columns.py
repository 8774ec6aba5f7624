"""Simulated micro-randomized trials with many columns, whose best rule is known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope

STATE = ["home", "slot", "place", "mood"]
FEATURES = ["steps", "stress", "sleep", "heat", "screen", "craving", "age", "day"]
MOODS = ["awful", "poor", "fair", "good", "great"]

Effect = Callable[[pd.DataFrame], Any]
EFFECTS: dict[str, Effect] = {
    "one label": lambda x: np.where(x["place"] == "work", -0.45, 0.2),
    "additive": lambda x: 0.2 * x["stress"] - 0.15 * x["sleep"] + 0.3 * (x["home"] - 0.5),
    "a box": lambda x: np.where((x["stress"] > 0.3) & (x["sleep"] > -0.5), 0.6, -0.3),
    "a curve": lambda x: 0.45 - 0.6 * np.minimum(np.abs(x["heat"]), 2),
    "a product": lambda x: 0.4 * x["stress"] * x["heat"],
    "all a little": lambda x: (
        0.1 * (x[["stress", "sleep", "heat", "screen", "craving"]] @ [1, -1, 1, -1, 1])
        + 0.1 * (np.log1p(x["steps"]) - 5) / 1.2
        + 0.1 * (x["age"] - 45) / 14
        - 0.1 * (x["day"] - 30) / 17
        + 0.2 * (x["home"] - 0.5)
        + 0.2 * ((x["slot"] == "noon") - 1 / 3)
        + 0.2 * ((x["place"] == "out") - 0.25)
        + 0.07 * (x["mood"].cat.codes - 2)
    ),
    "a tie": lambda x: np.zeros(len(x)),
}


def columns(n_people: int, length: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw what is known before each decision. People differ, and some columns drift slowly."""

    def drifting(memory: float, of_person: float) -> np.ndarray:
        noise = rng.normal(size=(n_people, length))
        for t in range(1, length):
            noise[:, t] = memory * noise[:, t - 1] + (1 - memory**2) ** 0.5 * noise[:, t]
        own = of_person * rng.normal(size=(n_people, 1))
        return (own + (1 - of_person**2) ** 0.5 * noise).ravel()

    n, stress = n_people * length, drifting(0.6, 0.4)
    mood = np.digitize(0.5 * stress + rng.normal(0, 0.87, n), [-0.84, -0.25, 0.25, 0.84])
    drawn = {
        "id": np.repeat(np.arange(n_people), length),
        "day": np.tile(np.arange(length), n_people),
        "home": rng.integers(2, size=n),
        "slot": rng.choice(["morning", "noon", "night"], n),
        "place": rng.choice(["work", "out", "transit", "other"], n),
        "mood": pd.Categorical.from_codes(4 - mood, MOODS, ordered=True),
        "steps": np.round(np.exp(5 + 1.2 * drifting(0.3, 0.5))),
        "stress": stress,
        "sleep": drifting(0.4, 0.5),
        "heat": drifting(0.5, 0.0),
        "screen": drifting(0.2, 0.6),
        "craving": 0.6 * stress + 0.8 * drifting(0.0, 0.0),
        "age": np.repeat(rng.integers(21, 70, n_people), length),
    }
    return pd.DataFrame(drawn)


@dataclass(frozen=True)
class Trial:
    """A prompt moves the next outcome alone, so any rule's gain at horizon=1 is a plain mean."""

    effect: Effect
    n_people: int = 100
    length: int = 60
    probability: float = 0.5

    def frame(self, rng: np.random.Generator) -> pd.DataFrame:
        rows = columns(self.n_people, self.length + 1, rng)
        rows["sent"] = (rng.random(len(rows)) < self.probability).astype(int)
        person = np.repeat(rng.normal(0, 0.5, self.n_people), self.length + 1)
        noise = person + rng.normal(size=len(rows))
        return rows.assign(outcome=level(rows) + rows["sent"] * self.effect(rows) + noise)

    def episodes(self, rows: pd.DataFrame, **roles: Any) -> ope.Episodes:
        usual = {"id": "id", "time": "day", "state": STATE, "features": FEATURES, "action": "sent"}
        usual |= {"reward": "outcome", "treatment_probability": self.probability}
        return ope.Episodes.from_frame(rows, simulated=True, **usual | roles)

    def share_of_gain(self, treats: np.ndarray, rows: pd.DataFrame) -> float:
        """Return a rule's gain over the best constant action, as a share of the best rule's."""
        effect = np.asarray(self.effect(rows))
        constant = max(effect.mean(), 0.0)
        return float(((treats * effect).mean() - constant) / (effect.clip(0).mean() - constant))


def level(x: pd.DataFrame) -> Any:
    """Return the mean outcome without a prompt."""
    return (
        0.4 * np.log1p(x["steps"])
        - 0.3 * x["stress"]
        + 0.3 * np.tanh(x["sleep"]) * x["home"]
        + 0.3 * (x["slot"] == "night")
        - 0.005 * x["day"]
    )


def in_the_data(data: ope.Episodes, rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows whose crossed state the trial showed, which every kind of rule can take."""
    return rows[pd.MultiIndex.from_frame(rows[STATE]).isin(data.state_labels)]


ON_TWENTY_FEATURES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "a box": lambda x: np.where((x[..., 0] > 0.3) & (x[..., 1] > -0.5), 0.6, -0.3),
    "additive": lambda x: x[..., :3] @ [0.35, 0.25, -0.15],
    "a product": lambda x: 0.5 * x[..., 0] * x[..., 1],
}


def twenty_features(name: str, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Draw the features, actions and rewards of 200 people, with 20 decisions each."""
    x, actions = rng.normal(size=(200, 21, 20)), rng.integers(2, size=(200, 20))
    means = 0.5 * x[:, :-1, 3] + actions * ON_TWENTY_FEATURES[name](x[:, :-1])
    return x, actions, means + rng.normal(size=means.shape)
