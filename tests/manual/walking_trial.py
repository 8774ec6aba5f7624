"""The simulated trial of the tutorial of 0.2.0, whose analysis must keep working."""

import numpy as np
import pandas as pd

N_PEOPLE, N_DAYS, AVAILABLE, STRESSED = 150, 28, 0.8, 0.4
WHEN_CALM, WHEN_STRESSED, NEXT_DAY = 5.0, -2.0, -1.0  # a prompt's effects, in minutes


def simulate():
    rng, shape = np.random.RandomState(0), (N_PEOPLE, N_DAYS)  # its streams are frozen
    stressed, available = rng.rand(*shape) < STRESSED, rng.rand(*shape) < AVAILABLE
    at_home = rng.rand(*shape) < 0.5
    prompt = available & (rng.rand(*shape) < 0.5)
    usual = rng.normal(22, 3, (N_PEOPLE, 1)) - 2 * at_home - 0.1 * np.arange(N_DAYS)
    minutes = usual + prompt * np.where(stressed, WHEN_STRESSED, WHEN_CALM)
    minutes[:, 1:] += NEXT_DAY * prompt[:, :-1]
    minutes = np.round(minutes + rng.uniform(-8, 8, shape))
    person, day = np.indices(shape)
    columns = {
        "participant": np.char.add("sim", np.char.zfill((person + 1).astype(str), 3)),
        "day": day + 1,
        "stress": np.where(stressed, "high", "low"),
        "place": np.where(at_home, "home", "away"),
        "available": available.astype(int),
        "prompt": prompt.astype(int),
        "minutes": np.where(rng.rand(*shape) < 0.02, np.nan, minutes),
    }
    stays = day < rng.geometric(0.01, (N_PEOPLE, 1)) + 3
    return pd.DataFrame({name: column[stays] for name, column in columns.items()})


def gain_over_never(*, when_stressed):
    """Over two days, of prompting whenever stress is low, and perhaps when it is high too."""
    calm, stressed = AVAILABLE * (1 - STRESSED), AVAILABLE * STRESSED * when_stressed
    return 2 * (calm * WHEN_CALM + stressed * WHEN_STRESSED) + (calm + stressed) * NEXT_DAY


def whole_effect():
    """Of one decision to prompt, on that day and all later ones."""
    return AVAILABLE * ((1 - STRESSED) * WHEN_CALM + STRESSED * WHEN_STRESSED + NEXT_DAY)
