import numpy as np
import pytest
from builders.trial_rows import read, trial, with_cells
from hypothesis import given
from hypothesis import strategies as st

from pyopeinf import DataWarning, Episodes

SOUND = {
    "skewed counts": lambda rng, n: rng.negative_binomial(0.3, 0.05, n),
    "rare counts": lambda rng, n: rng.poisson(0.3, n) * rng.integers(1, 4, n),
    "capped steps": lambda rng, n: np.minimum(rng.lognormal(7, 1.2, n).round(), 9999),
    "changes": lambda rng, n: rng.normal(0, 3, n).round(),
    "a scale to 9": lambda rng, n: rng.integers(10, size=n),
    "doses": lambda rng, n: rng.choice([0, 3, 9], n),
    "a cliff": lambda rng, n: rng.choice([-100, -1, 0], n),
    "a prize less a step": lambda rng, n: rng.choice([-2, -1, 99], n),
    "one price": lambda rng, n: rng.choice([0, 99], n),
}


@pytest.mark.parametrize("code", [-9, -99, -999, 9, 99, 999, 998, 888, 9999, 999.9, -(2**31)])
@pytest.mark.parametrize("column", ["opened", "busy", "sent", "level"])
def test_a_code_is_named_with_its_rows(code, column):
    frame = trial().assign(level=lambda f: f.day % 2)
    with pytest.warns(DataWarning, match=rf"'{column}' has {code} in 2 rows \(episode 0 at time 7"):
        data = read(with_cells(frame, column=column, value=code, rows=[7, 12]), features="level")
    assert len(data._warnings) == 1


def test_several_codes_do_not_hide_each_other():
    frame = trial()
    frame.loc[[1, 2, 3], "opened"] = [-9, -8, 999]
    with pytest.warns(DataWarning, match=r"has -8, -9, 999 in 3 rows .*values \(0 to 1\)"):
        read(frame)


def test_a_negative_code_among_step_totals_warns():
    frame = trial().assign(opened=np.random.default_rng(0).lognormal(8, 1, 600).round())
    with pytest.warns(DataWarning, match="has -99 in 1 row"):
        read(with_cells(frame, column="opened", value=-99))


def test_a_code_among_times_that_only_order_the_rows_warns():
    with pytest.warns(DataWarning, match="'day' has -99"):
        read(with_cells(trial(), column="day", value=-99), time_step="any")


def test_a_code_in_a_last_row_warns_only_if_it_counts():
    frame = with_cells(trial(), column="opened", value=-99, rows=[9])
    assert read(frame)._warnings == ()
    with pytest.warns(DataWarning, match="has -99"):
        read(frame.assign(end=frame.index == 19), terminal="end")


@given(kind=st.sampled_from(sorted(SOUND)), seed=st.integers(0, 1000))
def test_sound_rewards_raise_no_alarm(kind, seed):
    frame = trial().assign(opened=SOUND[kind](np.random.default_rng(seed), 600))
    assert read(frame)._warnings == ()


def test_arrays_are_screened_too():
    rng = np.random.default_rng(0)
    states, actions, rewards = (rng.integers(2, size=(30, width)) for width in (6, 5, 5))
    rewards[2, 3] = 999
    with pytest.warns(DataWarning, match=r"has 999 in 1 row \(episode 2 at step 3\)"):
        Episodes.from_arrays(states, actions, rewards)


@pytest.mark.parametrize(
    "frame",
    [
        trial().assign(opened=1),
        trial(length=2).assign(opened=lambda f: f.who),
        trial(n_episodes=2, length=3).assign(opened=lambda f: f.who),
        trial(n_episodes=3000).assign(opened=lambda f: f.who + (f.index == 29_995)),
    ],
    ids=["constant", "one decision each", "too few to tell", "varies late"],
)
def test_other_steady_rewards_do_not_warn(frame):
    assert read(frame)._warnings == ()
