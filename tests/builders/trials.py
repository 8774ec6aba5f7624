"""Simulated trials from known processes, drawn without the package's own sampler."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from references import tabular as reference

import pyopeinf as ope
from pyopeinf._data.log import Unfollowed
from pyopeinf._kernels import structs


@dataclass(frozen=True)
class Process:
    transitions: np.ndarray  # what a row lacks of 1 is the chance of ending
    rewards: np.ndarray
    behavior: np.ndarray
    start: np.ndarray

    def value(self, policy, gamma):
        return (
            self.start @ reference.policy_values(self.transitions, self.rewards, gamma, policy)[0]
        )

    def best_policy(self, gamma):
        return reference.optimal_policy(self.transitions, self.rewards, gamma, allowed=True)[0]


def random_process(*, seed, n_states=4, n_actions=2, ending=0.0):
    rng = np.random.default_rng(seed)
    cells = (n_states, n_actions)
    return Process(
        rng.dirichlet(np.full(n_states, 0.8), cells)
        * (1 - ending * rng.uniform(1, 2, (*cells, 1))),
        rng.uniform(0.15, 0.85, cells),
        rng.dirichlet(np.full(n_actions, 8.0), n_states),
        rng.dirichlet(np.full(n_states, 2.0)),
    )


def _draw(rng, probabilities):
    return (rng.random((len(probabilities), 1)) > probabilities.cumsum(axis=1)).sum(axis=1)


def simulate(process, *, n_episodes, length, seed, dropout=0.0, behavior="table"):
    """`behavior` is "table", "unknown", or "by row" for propensities that vary in a state."""
    rng = np.random.default_rng(seed)
    n_states, n_actions = process.rewards.shape
    shape = (n_episodes, length)
    states, actions = np.zeros((n_episodes, length + 1), int), np.zeros(shape, int)
    rewards, propensity = np.zeros(shape), np.ones(shape)
    valid, ends = np.zeros(shape, bool), np.zeros(shape, bool)
    states[:, 0] = _draw(rng, np.tile(process.start, (n_episodes, 1)))
    present = np.ones(n_episodes, bool)
    for t in range(length):
        chances = process.behavior[states[:, t]]
        if behavior == "by row":
            chances = 0.5 * chances + 0.5 * rng.dirichlet(np.ones(n_actions), n_episodes)
        actions[:, t] = _draw(rng, chances)
        propensity[:, t] = chances[np.arange(n_episodes), actions[:, t]]
        cell = (states[:, t], actions[:, t])
        rewards[:, t] = rng.random(n_episodes) < process.rewards[cell]
        following = _draw(rng, process.transitions[cell])
        states[:, t + 1] = following % n_states
        valid[:, t], ends[:, t] = present, present & (following == n_states)
        # Those whose reward was 0 are the ones who may drop out.
        present &= ~ends[:, t] & (rng.random(n_episodes) >= dropout * (1 - rewards[:, t]))
    trial = reference.Trial(states, actions, rewards, valid, ends, n_states, n_actions)
    if behavior == "by row":
        return replace(trial, propensity=propensity)
    return replace(trial, behavior=process.behavior) if behavior == "table" else trial


def as_episodes(trial):
    return ope.Episodes.from_arrays(
        trial.states,
        trial.actions,
        trial.rewards,
        behavior=trial.behavior if trial.propensity is None else trial.propensity,
        lengths=trial.valid.sum(axis=1),
        terminal=trial.ends.any(axis=1),
        n_states=trial.n_states,
        n_actions=trial.n_actions,
        simulated=True,
    )


def with_unseen(trial):
    """The trial and its episodes, with the state after each last step that goes on forgotten."""
    lengths = trial.valid.sum(axis=1)
    unseen = (np.arange(trial.valid.shape[1]) == lengths[:, None] - 1) & ~trial.ends
    data, lost = as_episodes(trial), unseen[trial.valid]
    log = data._log
    rows = {name: getattr(log, name) for name in ("state", "action", "reward", "features")}
    rows["propensity"] = log.propensity
    aside, kept = (
        {n: v if v is None else v[part] for n, v in rows.items()} for part in (lost, ~lost)
    )
    episode, step = np.nonzero(unseen)
    log = replace(
        log,
        offsets=np.r_[0, np.cumsum(lengths - unseen.any(axis=1))],
        next_state=log.next_state[~lost],
        next_features=log.next_features[~lost],
        unfollowed=Unfollowed(
            np.cumsum(~lost)[lost], episode, step=step, is_last=step >= 0, **aside
        ),
        **kept,
    )
    return replace(trial, unseen=unseen), ope.Episodes(log, data._labels, data._ids, simulated=True)


def as_dynamics(transitions, rewards, *, prior_share=0.0):
    """Dense transitions as edges, with a share of each row moved to a uniform prior."""
    dynamics = structs.known_dynamics(transitions, rewards)
    dynamics.own_share[:], dynamics.prior_share[:] = 1 - prior_share, prior_share
    return dynamics._replace(prior=np.full(rewards.T.shape, 1 / len(rewards)))


def small_data(*, seed=0, n_episodes=60, length=8):
    return as_episodes(
        simulate(random_process(seed=seed), n_episodes=n_episodes, length=length, seed=seed)
    )


def labelled_frame(states=("calm", "busy", "tired"), actions=("rest", "walk"), *, seed=0):
    """Columns id, day, mood, message and steps, for 60 episodes with a uniform behavior."""
    process = random_process(seed=seed, n_states=len(states), n_actions=len(actions))
    process = replace(process, behavior=np.full(process.rewards.shape, 1 / len(actions)))
    trial = simulate(process, n_episodes=60, length=10, seed=seed)
    columns = {
        "id": np.repeat([f"sim-{i:02}" for i in range(60)], 10),
        "day": np.tile(np.arange(10), 60),
        "mood": [states[code] for code in trial.states[:, :-1].ravel()],
        "message": [actions[code] for code in trial.actions.ravel()],
        "steps": trial.rewards.ravel(),
    }
    return pd.DataFrame(columns)


def from_labelled(frame, **options):
    names = {"id": "id", "time": "day", "state": "mood", "action": "message", "reward": "steps"}
    return ope.Episodes.from_frame(frame, **{**names, "simulated": True, **options})


def as_mdp(process, *, gamma, **options):
    tables = {"behavior": process.behavior, "start": process.start, "terminates": True}
    return ope.TabularMDP(process.transitions, process.rewards, gamma, **tables | options)
