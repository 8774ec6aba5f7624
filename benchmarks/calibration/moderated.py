"""A simulated micro-randomized trial whose effect varies by day, place, person and site."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope

PLACES = ("home", "out", "work")
BASE_RISK, AVAILABLE = 0.12, 0.75
_PLACE_SHARES = (0.5, 0.15, 0.35)
_BY_PLACE = np.array([0.0, -0.2, 0.3])
_EFFECT, _BY_DAY, _BY_SEX, _BY_AGE = 0.5, -0.01, 0.2, 0.1


@dataclass(frozen=True)
class Trial:
    """The effect is linear in its columns. With `binary`, its exponential is a relative risk."""

    n_people: int = 30
    length: int = 40
    n_sites: int = 0  # With none, people are independent.
    uneven_sites: bool = False
    effect_sd: float = 0.3  # between people, and again between sites
    moderated: bool = True
    binary: bool = False
    n_women: int | None = None  # By default they are two in five.
    dropout: float = 0.0  # each day
    missing: float = 0.0
    later: tuple[float, ...] = ()  # the effects on the next outcomes, which no column shows

    def frame(self, rng: np.random.Generator) -> pd.DataFrame:
        n, shape = self.n_people, (self.n_people, self.length)
        site = self._sites()
        level, own = rng.normal(size=(2, n, 1))
        if self.n_sites:
            level, own = np.array([level, own]) + rng.normal(size=(2, self.n_sites, 1))[:, site]
        rows = pd.DataFrame(
            {
                "id": np.arange(n).repeat(self.length),
                "site": np.char.add("s", site.astype(str)).repeat(self.length),
                "day": np.tile(np.arange(self.length), n),
                "woman": (rng.permutation(n) < (self.n_women or 0.4 * n)).repeat(self.length),
                "age": rng.normal(size=n).repeat(self.length),
                "place": rng.choice(PLACES, n * self.length, p=_PLACE_SHARES),
                "free": (rng.random(shape) < rng.uniform(2 * AVAILABLE - 1, 1, (n, 1))).ravel(),
            }
        )
        rows["chance"] = np.where(rows["place"] == "home", 0.6, 0.4)
        sent = ((rng.random(len(rows)) < rows["chance"]) & rows["free"]).to_numpy().reshape(shape)
        effect = self.effect(rows).reshape(shape)
        if self.binary:
            # Each factor has mean 1, so the relative risk in the population is exp(effect).
            risk = BASE_RISK * (1 + 0.5 * np.tanh(level))
            factor = np.exp(effect) * (1 + self.effect_sd * np.tanh(own))
            outcome = 1.0 * (rng.random(shape) < risk * np.where(sent, factor, 1))
        else:
            outcome = 0.5 * level + sent * (effect + self.effect_sd * own) + rng.normal(size=shape)
            for lag, size in enumerate(self.later, start=1):
                outcome[:, lag:] += size * sent[:, :-lag]
        is_blank = rng.random(shape) < self.missing * np.where(sent, 1.5, 0.5)
        rows = rows.assign(sent=sent.ravel() * 1, y=np.where(is_blank, np.nan, outcome).ravel())
        leaves = rng.random(shape) < self.dropout * np.where(outcome < 0, 1.6, 0.4)
        return rows[(leaves.cumsum(axis=1) - leaves == 0).ravel()].reset_index(drop=True)

    def effect(self, rows: pd.DataFrame) -> np.ndarray:
        """Return the mean effect on the next outcome, over people and sites."""
        place = _BY_PLACE[pd.Categorical(rows["place"], PLACES).codes]
        varying = _BY_DAY * rows["day"] + _BY_SEX * rows["woman"] + _BY_AGE * rows["age"] + place
        return (_EFFECT + self.moderated * varying).to_numpy()

    def coefficients(self) -> pd.Series:
        """Return those of the formula "place + woman + day + age"."""
        slopes = self.moderated * np.array([*_BY_PLACE[1:], _BY_SEX, _BY_DAY, _BY_AGE])
        names = ["Intercept", "place[T.out]", "place[T.work]", "woman[T.True]", "day", "age"]
        return pd.Series([_EFFECT, *slopes], names)

    def episodes(self, rows: pd.DataFrame, **options: Any) -> ope.Episodes:
        roles: dict[str, Any] = {
            "id": "id",
            "time": "day",
            "state": "place",
            "covariates": ["woman", "age"],
            "action": "sent",
            "reward": "y",
            "treatment_probability": "chance",
            "available": "free",
            "default_action": 0,
            "last_row": "decision",
            "cluster": "site" if self.n_sites else None,
            "missing_outcomes": "adjust" if self.missing else "error",
        }
        return ope.Episodes.from_frame(rows, simulated=True, **roles | options)

    def _sites(self) -> np.ndarray:
        """Where sites are uneven, the largest has about eight times the people of the smallest."""
        sizes = np.geomspace(1, 8 if self.uneven_sites else 1, max(self.n_sites, 1))
        return np.searchsorted(
            sizes.cumsum() / sizes.sum(), (np.arange(self.n_people) + 0.5) / self.n_people
        )
