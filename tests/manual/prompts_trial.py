"""The simulated trial of the tutorial. Run this file to write docs/prompts.csv again."""

from pathlib import Path

import numpy as np
import pandas as pd

CSV = Path(__file__).resolve().parents[2] / "docs" / "prompts.csv"
N_PEOPLE, N_DAYS, SLOTS = 120, 14, np.array(["morning", "afternoon", "evening"])
AVAILABLE, STRESSED, AT_HOME, PROBABILITY = 0.8, 0.4, 0.5, 0.6
# A prompt's effects on the minutes walked, and on the chance of being annoyed.
CALM_AWAY, CALM_AT_HOME, WHEN_STRESSED, ON_THE_NEXT, ANNOYS = 5.0, 2.0, -1.5, -0.5, 0.05
BUDGET = 0.25


def simulate():
    rng = np.random.RandomState(0)  # Its streams never change.
    shape = (N_PEOPLE, N_DAYS * len(SLOTS))
    person, step = np.indices(shape)
    day, slot = np.divmod(step, len(SLOTS))
    age, female = rng.randint(25, 70, N_PEOPLE), rng.rand(N_PEOPLE) < 0.5
    stressed, at_home = rng.rand(*shape) < STRESSED, rng.rand(*shape) < AT_HOME
    available = rng.rand(*shape) < AVAILABLE
    prompt = available & (rng.rand(*shape) < PROBABILITY)

    habit = rng.normal(0, 1.5, N_PEOPLE) - 0.04 * (age - 45)
    before = np.maximum(np.round(8 + habit[person] + rng.normal(0, 3, shape)), 0)
    minutes = 14 + habit[person] + 0.4 * before - 2 * at_home - 0.1 * day
    minutes += prompt * np.select([stressed, at_home], [WHEN_STRESSED, CALM_AT_HOME], CALM_AWAY)
    minutes[:, 1:] += ON_THE_NEXT * prompt[:, :-1]
    minutes = np.round(minutes + rng.uniform(-6, 6, shape))
    annoyed = rng.rand(*shape) < 0.05 + ANNOYS * prompt

    # The tracker is more often off under stress, and people leave sooner after a poor outcome.
    worn = rng.rand(*shape) > np.where(stressed, 0.3, 0.05)
    leaves = rng.rand(*shape) < np.where(worn & (minutes < 13), 0.015, 0.003)
    stays = np.cumsum(leaves, axis=1) - leaves == 0
    columns = {
        "participant": np.char.add("sim", np.char.zfill((person + 1).astype(str), 3)),
        "age": age[person],
        "sex": np.where(female[person], "F", "M"),
        "day": day + 1,
        "slot": SLOTS[slot],
        "stress": np.where(stressed, "high", "low"),
        "place": np.where(at_home, "home", "away"),
        "before": np.where(rng.rand(*shape) < 0.1, np.nan, before),
        "available": available.astype(int),
        "prob": np.where(available, PROBABILITY, np.nan),
        "prompt": np.where(available, prompt, np.nan),
        "minutes": np.where(worn, minutes, np.nan),
        "annoyed": annoyed.astype(int),
    }
    return pd.DataFrame({name: column[stays] for name, column in columns.items()})


def truths():
    """The effects in minutes, for each available decision point."""
    calm = AT_HOME * CALM_AT_HOME + (1 - AT_HOME) * CALM_AWAY
    primary, rule = (1 - STRESSED) * calm + STRESSED * WHEN_STRESSED, (1 - STRESSED) * calm
    return {
        "primary": primary,
        "high": WHEN_STRESSED,
        "low": calm,
        "total": primary + ON_THE_NEXT,
        "rule": rule,
        "budget": BUDGET * CALM_AWAY,  # Those who are calm and away take up the whole budget.
    }


def as_text():
    return simulate().to_csv(index=False, float_format="%g", lineterminator="\n")


if __name__ == "__main__":
    CSV.write_text(as_text())
