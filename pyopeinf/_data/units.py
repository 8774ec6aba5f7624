"""The independent units: episodes, or clusters of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Floats, Ints, sum_by


@dataclass(frozen=True, eq=False)
class Units:
    """They are numbered in the order of their first episodes."""

    n_episodes: int
    clusters: Ints | None = None
    """This has each episode's unit, unless every episode is a unit of its own."""

    @cached_property
    def n(self) -> int:
        return self.n_episodes if self.clusters is None else int(self.clusters.max()) + 1

    @property
    def are_clusters(self) -> bool:
        return self.clusters is not None

    @property
    def noun(self) -> str:
        return "cluster" if self.are_clusters else "episode"

    @cached_property
    def of_episode(self) -> Ints:
        return np.arange(self.n_episodes) if self.clusters is None else self.clusters

    @cached_property
    def sizes(self) -> Ints:
        """The number of episodes in each unit."""
        return np.bincount(self.of_episode)

    def episodes(self, units: Ints) -> Ints:
        """Return the episodes of these distinct units, in the units' order."""
        if self.clusters is None:
            return units
        place = np.full(self.n, self.n)
        place[units] = np.arange(len(units))
        return np.argsort(place[self.clusters], kind="stable")[: self.sizes[units].sum()]

    def totals(self, values: Floats, episodes: Ints) -> Floats:
        """Sum these episodes' values within their units."""
        return values if self.clusters is None else sum_by(self.clusters[episodes], values, self.n)
