import numpy as np
import pandas as pd
import pytest
from builders.problems import policy_of
from builders.trial_rows import read, trial
from references.rows import assert_same

from pyopeinf import DataError, DataWarning, Episodes


def randomized(chance, *, n_episodes=300):
    frame = trial(n_episodes=n_episodes)
    rng = np.random.default_rng(1)
    frame["p"] = chance(frame, rng)
    frame["sent"] = (rng.random(len(frame)) < frame.p) * 1
    return frame.assign(received=np.where(frame.sent == 1, frame.p, 1 - frame.p))


CHANCES = {
    "constant": lambda frame, rng: 0.6,
    "by state": lambda frame, rng: np.where(frame.busy == 1, 0.25, 0.7),
    "by row": lambda frame, rng: rng.uniform(0.1, 0.9, len(frame)),
}


@pytest.mark.parametrize("chance", CHANCES.values(), ids=CHANCES)
def test_a_column_of_treatment_probabilities(chance):
    frame = randomized(chance)
    expected = read(frame, behavior="received")
    assert_same(read(frame, treatment_probability="p"), expected)
    with pytest.raises(DataError, match="as treatment_probability"):
        read(frame, behavior="p")
    with pytest.raises(DataError, match=r"action received.*as behavior"):
        read(frame, treatment_probability="received")


@pytest.mark.parametrize(
    ("labels", "default"),
    [((0, 1), None), ((False, True), None), ((-1, 1), None), (("none", "a"), "none"), ((1, 0), 1)],
)
def test_the_treated_action(labels, default):
    frame = randomized(CHANCES["constant"])
    frame["sent"] = frame.sent.map(dict(enumerate(labels)))
    for chance in (0.6, "p"):
        data = read(frame, treatment_probability=chance, default_action=default)
        assert data._log.behavior[:, data.action_labels.index(labels[1])].tolist() == [0.6, 0.6]


@pytest.mark.parametrize("written", [0, 0.6, 1, None])
def test_unavailable_rows_may_hold_any_probability(written):
    frame = randomized(CHANCES["by row"]).assign(free=lambda f: f.day % 3 > 0)
    frame.loc[~frame.free, ["sent", "received", "p"]] = [0, 1, written]
    frame["end"] = (frame.day == 9) & (frame.who < 100)
    options = {"available": "free", "default_action": 0, "terminal": "end"}
    expected = read(frame, behavior="received", **options)
    assert_same(read(frame, treatment_probability="p", **options), expected)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"behavior": 0.6}, "as treatment_probability"),
        ({}, {"behavior": "p", "treatment_probability": 0.6}, "not both"),
        ({}, {"treatment_probability": 60}, "above 0 and below 1.*not 60"),
        ({}, {"treatment_probability": [0.4, 0.6]}, "not a list"),
        ({}, {"treatment_probability": "q"}, "'q', given as treatment_probability, is not"),
        ({"p": 60}, {"treatment_probability": "p"}, "from 60 to 60"),
        ({"p": 0}, {"treatment_probability": "p"}, "is 0 in treated rows"),
        ({"sent": lambda f: f.sent + 1}, {"treatment_probability": 0.6}, "as default_action"),
        ({"sent": lambda f: f.day % 3}, {"treatment_probability": 0.6}, "needs two actions"),
    ],
)
def test_unusable_treatment_probabilities(columns, options, message):
    with pytest.raises(DataError, match=message):
        read(randomized(CHANCES["constant"]).assign(**columns), **options)


def test_the_probability_of_the_wrong_action_warns():
    with pytest.warns(DataWarning, match="contradict treatment_probability"):
        read(randomized(CHANCES["constant"]), treatment_probability=0.4)


@pytest.mark.parametrize("option", ["behavior", "treatment_probability"])
@pytest.mark.parametrize(
    "chance",
    [lambda f, rng: rng.beta(0.3, 0.3, len(f)), lambda f, rng: np.where(f.busy == 1, 0.02, 0.5)],
    ids=["by row", "by state"],
)
def test_clipped_probabilities_are_called_so(chance, option):
    frame = randomized(chance)
    column = "received" if option == "behavior" else "p"
    assert read(frame, **{option: column})._warnings == ()
    with pytest.warns(DataWarning, match="clipped"):
        read(frame.assign(**{column: frame[column].clip(0.2, 0.8)}), **{option: column})


def test_a_floor_that_breaks_the_sum_is_called_clipping():
    frame = randomized(lambda f, rng: np.where(f.busy == 1, 0.05, 0.5))
    with pytest.raises(DataError, match=r"sum to 1\.05, not 1.*clipped"):
        read(frame.assign(received=frame.received.clip(lower=0.1)), behavior="received")


def test_other_wrong_probabilities_are_not_called_clipped():
    frame = randomized(CHANCES["by row"])
    with pytest.warns(DataWarning, match="disagrees") as caught:
        read(frame.assign(p=1 - frame.p), treatment_probability="p")
    assert "clipped" not in str(caught[0].message)


@pytest.mark.parametrize("policy", [[0.0, 1.0], {0: 0.0, 1: 1.0}, np.array([0.0, 1.0]), [0, 1.0]])
def test_a_policy_that_reads_two_ways_names_both(policy):
    with pytest.warns(DataWarning, match="an action for each state.*always give action 1.*just 1"):
        assert policy_of(read(trial()), policy).tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("policy", "treated"),
    [
        ([0, 1], [0, 1]),
        (["0", "1"], [0, 1]),
        ([1.0, 1.0], [1, 1]),
        (pd.Series([0.0, 1.0]).rename_axis("busy"), [0, 1]),
        (pd.Series([0.0, 1.0]).rename_axis("sent"), [1, 1]),
    ],
)
def test_a_policy_that_reads_one_way_does_not_warn(policy, treated):
    assert policy_of(read(trial()), policy)[:, 1].tolist() == treated


@pytest.mark.parametrize("p", [0.0, 0.3, 1.0])
def test_a_sweep_reaches_its_ends_where_no_map_fits(p):
    frame = trial().assign(level=lambda f: f.day / 2)
    three = read(frame.assign(busy=frame.day % 3))
    for data in (three, read(frame, state=None, features="level")):
        for policy in ([1 - p, p], {0: 1 - p, 1: p}):
            assert (policy_of(data, policy)[:, 1] == p).all()
    with pytest.raises(DataError, match="no entry for state 2"):
        policy_of(three, {0: 0, 1: 1})


@pytest.mark.parametrize("given", [{"behavior": [0.5, 0.5]}, {"treatment_probability": "p"}])
def test_an_action_that_makes_people_leave_does_not_contradict_its_probability(given):
    rng = np.random.default_rng(0)
    sent = rng.integers(2, size=(3000, 6))
    stays = np.cumprod(
        np.pad(rng.random((3000, 5)) > 0.4 * sent[:, :-1], ((0, 0), (1, 0)), constant_values=1),
        axis=1,
    )
    ids, days = np.nonzero(stays)
    frame = pd.DataFrame({"id": ids, "day": days, "sent": sent[ids, days], "p": 0.5})
    frame = frame.assign(s=rng.integers(2, size=len(ids)), r=rng.random(len(ids)))
    roles = {"id": "id", "time": "day", "state": "s", "action": "sent", "reward": "r"}
    assert Episodes.from_frame(frame, **roles, **given)._log.action.mean() < 0.45
