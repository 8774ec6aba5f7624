"""Intervals for the true value of the candidate with the largest estimate."""

from pyopeinf._inference.winner.interval import MAX_CANDIDATES, winner_interval
from pyopeinf._inference.winner.selection import METHODS, Selection

__all__ = ["MAX_CANDIDATES", "METHODS", "Selection", "winner_interval"]
