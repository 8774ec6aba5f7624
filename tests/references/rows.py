"""A slow row-by-row reading of a table, and helpers to compare logs with it."""

import dataclasses

import numpy as np

from pyopeinf._data.frames.unfollowed import with_unfollowed


def reference(rows, state, features=(), next_state=None, next_features=()):
    """Each episode's first state and its (step, state, action, reward, next state) tuples."""

    def read(row, discrete, continuous):
        parts = tuple(row[c] for c in discrete), tuple(row[c] for c in continuous)
        return None if None in parts[0] + parts[1] else parts

    at = {(row["id"], row["t"]): row for row in rows if None not in (row["id"], row["t"])}
    episodes = {}
    for (id_, t), row in sorted(at.items()):
        now = read(row, state, features)
        if now is None:
            continue
        start, _, steps = episodes.setdefault(id_, (t, now, []))
        if row["a"] is None:
            continue
        if row["end"]:
            later = "end"
        elif next_state is not None:
            later = read(row, next_state, next_features)
        else:
            later = read(at[id_, t + 1], state, features) if (id_, t + 1) in at else None
        if later is not None:
            steps.append((t - start, now, row["a"], row["r"], later))
    return [(id_, first, steps) for id_, (_, first, steps) in episodes.items()]


def decode(data):
    """Episodes in the form that `reference` gives."""
    log, labels = data._log, data._labels

    def state(code, features):
        label = labels.states[code]
        parts = {0: (), 1: (label,)}.get(len(labels.state_columns), label)
        return "end" if code == -1 else (parts, tuple(features))

    episodes = []
    for i, id_ in enumerate(data._ids):
        steps = [
            (
                log.steps()[k],
                state(log.state[k], log.features[k]),
                labels.actions[log.action[k]],
                None if np.isnan(log.reward[k]) else log.reward[k],
                state(log.next_state[k], log.next_features[k]),
            )
            for k in range(log.offsets[i], log.offsets[i + 1])
        ]
        episodes.append((id_, state(log.first_state[i], log.first_features[i]), steps))
    return episodes


def arrays_of(log):
    others = {"cache", "times", "unfollowed", "spare_rows", "n_incomplete", "must_keep_incomplete"}
    names = {f.name for f in dataclasses.fields(log)} - others
    return {name: getattr(log, name) for name in names}


def assert_same(one, two):
    assert repr(one._labels) == repr(two._labels)
    assert list(one._ids) == list(two._ids)
    assert one._notes == two._notes
    assert one.n_transitions == two.n_transitions
    for name, array in arrays_of(with_unfollowed(one._log)).items():
        other = getattr(with_unfollowed(two._log), name)
        assert (array is None) == (other is None), name
        assert array is None or array.tobytes() == other.tobytes(), name


def assert_safe_for_kernels(data, *inputs):
    log = with_unfollowed(data._log)
    n, n_episodes, (n_states, n_actions) = len(log.state), len(data._ids), log.available.shape
    p, n_covariates = log.features.shape[1], len(data._labels.covariate_columns)
    layout = {
        "offsets": (np.int64, (n_episodes + 1,)),
        "first_state": (np.int32, (n_episodes,)),
        "first_features": (np.float64, (n_episodes, p)),
        "available": (np.bool_, (len(data.state_labels), len(data.action_labels))),
        "behavior": (np.float64, (n_states, n_actions)),
        **dict.fromkeys(["state", "action", "next_state", "step"], (np.int32, (n,))),
        **dict.fromkeys(["reward", "propensity"], (np.float64, (n,))),
        **dict.fromkeys(["features", "next_features"], (np.float64, (n, p))),
        **dict.fromkeys(["covariates", "next_covariates"], (np.float64, (n, n_covariates))),
        "n_labels": (np.int64, (p,)),
    }
    for name, array in arrays_of(log).items():
        if array is not None:
            assert (array.dtype, array.shape) == layout[name], name
            assert array.flags.c_contiguous, name
            assert array.flags.writeable, name
            may_be_blank = "covariates" in name or (name == "reward" and log.n_incomplete)
            assert (np.isfinite(array) | (np.isnan(array) & bool(may_be_blank))).all(), name
            assert not any(np.shares_memory(array, given) for given in inputs), name
    assert (log.offsets[0], log.offsets[-1]) == (0, n)
    assert (log.lengths() >= 0).all()
    assert {*log.first_state, *log.state} <= set(range(n_states))
    assert set(log.next_state) <= set(range(-2 if log.n_incomplete else -1, n_states))
    assert set(log.action) <= set(range(n_actions))
    assert log.available[log.state, log.action].all()
