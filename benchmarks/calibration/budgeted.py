"""A simulated micro-randomized trial in which the best rule at any budget is known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm, qmc

import pyopeinf as ope
from pyopeinf._data.policies.states import encode_states
from pyopeinf._results.frames import evaluated_weights

ACTIONS = ("none", "tip", "walk")
PLACES = np.array(["home", "out", "work"])
_PLACE_EDGES = (0.35, 0.5)
_AVAILABLE = 0.8

EFFECTS: dict[str, Callable[[pd.DataFrame], list[Any]]] = {
    "a slope": lambda rows: [0.2 + 0.25 * rows["stress"] + 0.1 * rows["age"]],
    "by place": lambda rows: [np.where(rows["place"] == "work", 0.5, 0.05)],
    "by person": lambda rows: [0.2 + 0.3 * rows["age"]],
    "the same for all": lambda rows: [np.full(len(rows), 0.2)],
    "mostly harm": lambda rows: [np.where(rows["place"] == "out", 0.5, -0.3)],
    "two treatments": lambda rows: [0.1 + 0.3 * rows["stress"], 0.5 * (rows["place"] == "home")],
}
"""Each gives the effects of the treatments."""


@dataclass(frozen=True)
class Trial:
    effect: str = "a slope"
    n_people: int = 150
    length: int = 60
    n_sites: int = 0  # With none, people are independent.
    missing: float = 0.0
    discrete: bool = False  # whether the numbers are cut at 0, and given as state columns

    def frame(self, rng: np.random.Generator) -> pd.DataFrame:
        n, size = self.n_people, self.n_people * self.length
        draws = rng.random((size, 4))
        draws[:, 2] = rng.random(n).repeat(self.length)
        person, rows = np.arange(n).repeat(self.length), self._columns(draws)
        site = person % (self.n_sites or n)
        level, own = rng.normal(size=(2, n))[:, person]
        if self.n_sites:
            level, own = np.array([level, own]) + rng.normal(size=(2, self.n_sites))[:, site]
        free = rng.random(size) < _AVAILABLE + rng.uniform(-0.2, 0.2, n)[person]
        effects = self.effects(rows)
        action = rng.integers(effects.shape[1], size=size) * free
        sent, noise = action > 0, rng.normal(size=(2, size))
        steps = 0.5 * level - 0.3 * rows["stress"] + effects[np.arange(size), action]
        is_blank = rng.random(size) < self.missing * np.where(sent, 1.5, 0.5)
        return rows.assign(
            id=person,
            site=site,
            day=np.arange(size) % self.length,
            free=free,
            sent=np.array(ACTIONS)[action],
            steps=np.where(is_blank, np.nan, steps + 0.1 * own * sent + noise[0]),
            mood=0.5 * level + self.side_effect(rows) * sent + noise[1],
        )

    def episodes(self, rows: pd.DataFrame, **options: Any) -> ope.Episodes:
        numbers, n_actions = ["stress", "age", "noise"], self.effects(rows).shape[1]
        roles: dict[str, Any] = {
            "id": "id",
            "time": "day",
            "state": ["place", *numbers * self.discrete],
            "features": None if self.discrete else numbers,
            "action": "sent",
            "reward": "steps",
            "behavior": dict.fromkeys(ACTIONS[:n_actions], 1 / n_actions),
            "available": "free",
            "default_action": "none",
            "last_row": "decision",
            "cluster": "site" if self.n_sites else None,
            "missing_outcomes": "adjust" if self.missing else "error",
        }
        return ope.Episodes.from_frame(rows, simulated=True, **roles | options)

    def effects(self, rows: pd.DataFrame) -> np.ndarray:
        """Return each action's effect on the steps, by row."""
        return np.column_stack([np.zeros(len(rows)), *EFFECTS[self.effect](rows)])

    def side_effect(self, rows: pd.DataFrame) -> np.ndarray:
        """Return the effect of any treatment on the mood."""
        return np.where(rows["place"] == "work", -0.3, -0.1)

    @cached_property
    def new_people(self) -> pd.DataFrame:
        """Available decisions, spread so evenly that their means are nearly exact."""
        return self._columns(qmc.Sobol(4, seed=0).random_base2(12)).assign(free=True)

    def truth(self, chances: np.ndarray) -> pd.Series:
        """Return the parameters of a policy with these chances in `new_people`, against "none"."""
        effects, treated = self.effects(self.new_people), 1 - chances[:, 0]
        gain = np.mean(np.sum(chances * effects, axis=1))
        at_random = treated.mean() * effects[:, 1:].mean(axis=0).max()
        return pd.Series(
            {
                "improvement": _AVAILABLE * gain,
                "treated": treated.mean(),
                "gain_over_random": _AVAILABLE * (gain - at_random),
                "mood": _AVAILABLE * np.mean(treated * self.side_effect(self.new_people)),
            }
        )

    def best(self, budget: float) -> pd.Series:
        effects = self.effects(self.new_people)
        top = np.argsort(-effects.max(axis=1), kind="stable")[: int(budget * len(effects))]
        actions = np.zeros(len(effects), int)
        actions[top] = effects[top].argmax(axis=1)
        return self.truth(np.eye(effects.shape[1])[actions])

    def evaluated(self, results: ope.Results) -> pd.Series:
        """Return the truth for the policies that the intervals are about."""
        states, runs = encode_states(results._study.labels, self.new_people), results._runs
        chances = np.concatenate([run.policies.at(states) for run in runs])
        weights = evaluated_weights(results._study, runs, "improvement")
        return self.truth(np.einsum("p,psa->sa", weights, chances))

    def _columns(self, draws: np.ndarray) -> pd.DataFrame:
        numbers = norm.ppf(draws[:, 1:])
        numbers = np.where(numbers > 0, 1, -1) if self.discrete else numbers
        rows = pd.DataFrame(numbers, columns=["stress", "age", "noise"])
        return rows.assign(place=PLACES[np.searchsorted(_PLACE_EDGES, draws[:, 0])])
