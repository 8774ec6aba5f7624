import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from references.rows import assert_safe_for_kernels, decode

from pyopeinf import DataError, DataWarning, Episodes

BASE = {"states": [[0, 1, 3], [1, 1, 0]], "actions": [[0, 1], [1, 0]], "rewards": [[1, 2], [3, 4]]}


def build(**changes):
    return Episodes.from_arrays(**(BASE | changes))


@settings(max_examples=100)
@given(
    st.integers(0, 2**32 - 1),
    st.sampled_from([-1, 2**31 - 1, np.nan, np.inf]),
    st.booleans(),
    st.booleans(),
    st.sampled_from("CF"),
)
def test_equals_a_loop_whatever_the_padding(seed, padding, continuous, ragged, order):
    rng = np.random.default_rng(seed)
    n, width = rng.integers(1, 5, 2)
    lengths = rng.integers(width + 1, size=n) if ragged else np.full(n, width)
    lengths[0] = max(lengths[0], 1)
    terminal = (rng.random(n) < 0.5) & (lengths > 0)
    kind = np.int32 if isinstance(padding, int) else float
    states = rng.integers(4, size=(n, width + 1)).astype(kind)
    states = rng.normal(size=(n, width + 1, 2)) if continuous else states
    actions, rewards = rng.integers(3, size=(n, width)).astype(kind), rng.normal(size=(n, width))

    def state(i, t):
        return ((), tuple(states[i, t])) if continuous else ((states[i, t],), ())

    expected = []
    for i, length in enumerate(lengths):
        later = [state(i, t + 1) for t in range(length)]
        later[length - terminal[i] :] = ["end"] * int(terminal[i])
        steps = [(t, state(i, t), actions[i, t], rewards[i, t], later[t]) for t in range(length)]
        expected.append((i, state(i, 0), steps))
        states[i, length + 1 - terminal[i] :] = actions[i, length:] = rewards[i, length:] = padding
    inputs = [np.array(array, order=order) for array in (states, actions, rewards)]
    data = Episodes.from_arrays(*inputs, lengths=lengths, terminal=terminal)
    assert decode(data) == expected
    assert_safe_for_kernels(data, *inputs)
    for array, original in zip(inputs, (states, actions, rewards), strict=True):
        np.testing.assert_array_equal(array, original)


@pytest.mark.parametrize(
    ("options", "shape"),
    [
        ({}, (4, 2)),
        ({"n_states": 6, "n_actions": 3}, (6, 3)),
        ({"behavior": [0.2, 0.3, 0.5]}, (4, 3)),
        ({"behavior": {0: 0.2, 1: 0.3, 2: 0.5}}, (4, 3)),
        ({"behavior": np.full((5, 4), 0.25)}, (5, 4)),
        ({"behavior": pd.DataFrame(np.full((5, 4), 0.25))}, (5, 4)),
        ({"terminal": [True, False]}, (2, 2)),
    ],
)
def test_numbers_of_states_and_actions(options, shape):
    data = build(**options)
    assert (data.state_labels, data.action_labels) == tuple(list(range(n)) for n in shape)
    assert_safe_for_kernels(data)


def test_shape_decides_between_a_table_and_propensities():
    given = [[0.25, 0.75], [0.5, 0.5]]
    assert build(behavior=given)._log.propensity.tolist() == [0.25, 0.75, 0.5, 0.5]
    square = [[0, 1, 1], [1, 1, 0]]
    assert build(states=square, behavior=given)._log.behavior.tolist() == given
    log = build(states=square, behavior=[[0.25, 0.7], [0.5, 0.5]])._log
    assert log.propensity.tolist() == [0.25, 0.7, 0.5, 0.5]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"states": [[0, 1], [1, 0]]}, r"\(N, L \+ 1\)"),
        ({"states": [[0, 1, 2], [0]]}, "rectangular"),
        ({"actions": [["a", "b"], ["a", "b"]]}, "text labels"),
        ({"states": [[0, 1, -1], [0, 0, 0]]}, r"negative codes \(episode 0 at step 2\)"),
        ({"states": [[0, 1, 0], [0.5, 0, 0]]}, "episode 1 at step 0.*continuous"),
        ({"states": [[0, 1, 2**32], [0, 0, 0]]}, "limit"),
        ({"states": [[0, 1e300, 0], [0, 0, 0]]}, "limit"),
        ({"n_states": 10**12}, "limit"),
        ({"n_states": 3}, "largest state code"),
        ({"n_actions": 2.5}, "whole number"),
        ({"rewards": [[1, 2], [None, 4]]}, "episode 1 at step 0"),
        ({"rewards": np.ma.masked_equal([[1, 2], [3, 4]], 2)}, "episode 0 at step 1"),
        ({"lengths": [3, 1]}, "from 0 to 2"),
        ({"lengths": [1.5, np.nan]}, "from 0 to 2"),
        ({"lengths": [0, 0]}, "at least one"),
        ({"terminal": [[0, 1], [0, 1]]}, "one true or false flag"),
        ({"terminal": [1, 0], "lengths": [0, 2]}, "no steps"),
        ({"behavior": np.full((3, 2), 0.5)}, "number of states is 4"),
        ({"behavior": [1, 0], "simulated": True}, "probability 0"),
    ],
)
def test_unusable_arrays(changes, message):
    with pytest.raises(DataError, match=message):
        build(**changes)


def test_too_many_transitions_are_refused_before_allocating():
    states = np.broadcast_to(0, (2**16, 2**15 + 1))
    with pytest.raises(DataError, match="2,147,483,648 transitions"):
        Episodes.from_arrays(states, states[:, 1:], states[:, 1:])


def test_simulated_data_skip_the_test_of_frequencies():
    arrays = np.zeros((10, 21)), np.ones((10, 20)), np.ones((10, 20))
    assert Episodes.from_arrays(*arrays, behavior=[0.5, 0.5], simulated=True)._simulated
    with pytest.warns(DataWarning, match="contradict"):
        Episodes.from_arrays(*arrays, behavior=[0.5, 0.5])
