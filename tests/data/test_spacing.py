import ast
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from builders.trial_rows import read, trial

from pyopeinf import DataError, DataWarning

STEP = np.tile(np.arange(10), 60)
START = pd.Timestamp("2024-03-29")
JITTER = np.random.default_rng(0).integers(3000, size=600)


def hours(values, start=START):
    return start + pd.to_timedelta(values, "h")


TIMES = {
    "twice a day": (hours(STEP // 2 * 24 + np.where(STEP % 2, 17, 7.5)), "a day", None),
    "thrice by day": (hours(STEP // 3 * 24 + 9 + STEP % 3 * 4), "each night as a gap", "4h"),
    "every 12 hours": (hours(12 * STEP), "a day", "12h"),
    "across a clock change": (hours(12 * STEP, START.tz_localize("Europe/London")), "a day", "12h"),
    "as text": (hours(6 * STEP).astype(str), "a day", "6h"),
    "irregular seconds": (1_700_000_000 + 9000 * STEP + JITTER, "irregular", None),
    "irregular fractions": (STEP + JITTER / 4000, "irregular", None),
    "halves": (STEP / 2, "whole steps", 0.5),
    "weeks": (hours(168 * STEP), "gaps", "7D"),
    "weeks, one skipped": (7 * (STEP + (STEP > 4)), 'and gaps="split"', 7),
    "months": (pd.date_range("2024-01-01", periods=10, freq="MS")[STEP], "irregular", "1 month"),
}


@pytest.mark.parametrize(("times", "cause", "step"), TIMES.values(), ids=TIMES)
def test_each_cure_that_is_named_works(times, cause, step):
    frame = trial().assign(day=times).sample(frac=1, random_state=0)
    with pytest.raises(DataError, match=cause) as caught:
        read(frame)
    assert "repeats" not in str(caught.value)
    cures = re.findall(r'time_step=("[\w ]+"|[\d.]*\d)( and gaps="split")?', str(caught.value))
    assert [ast.literal_eval(cure) for cure, _ in cures] == ["any"] + [step] * (step is not None)
    for cure, split in cures:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore" if split else "error", DataWarning)
            data = read(frame, time_step=ast.literal_eval(cure), gaps="split" if split else "error")
        assert data.n_transitions == ((360 if step == "4h" else 480) if split else 540)


def test_a_true_repeat_is_told_from_a_shared_day():
    frame = trial().assign(day=hours(12 * STEP))
    with pytest.raises(DataError, match=r"repeats a time within an episode \(episode 3 [^,]*\)"):
        read(pd.concat([frame, frame.iloc[[35]]]))


def test_splitting_irregular_times_names_the_cure():
    with pytest.raises(DataError, match=r'no complete transition.*time_step="any"'):
        read(trial().assign(day=9000 * STEP + JITTER), gaps="split")


def test_dates_stored_as_numbers_get_their_format():
    frame = trial().assign(day=hours(24 * STEP).strftime("%Y%m%d").astype(int))
    with pytest.raises(DataError, match='date_format="%Y%m%d"'):
        read(frame)
    assert read(frame, date_format="%Y%m%d").n_transitions == 540
