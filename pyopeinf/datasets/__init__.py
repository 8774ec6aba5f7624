"""The Drink Less trial, real and simulated."""

from pyopeinf.datasets._load import load_drinkless
from pyopeinf.datasets._simulate import simulate_drinkless
from pyopeinf.datasets._states import drinkless_episodes, drinkless_states

__all__ = ["drinkless_episodes", "drinkless_states", "load_drinkless", "simulate_drinkless"]
