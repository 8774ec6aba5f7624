"""NSAVE in a world of certain moves, where a fixed action in an unseen state is a trap.

The world has the map and rules of Dietterich's (2000) Taxi. The logged driver takes the best
action, or with chance 0.3 any of the six.
"""

import itertools
import warnings

import joblib
import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    select,
)

N_RUNS = 100
GAMMA, EXPLORATION, LONGEST = 0.95, 0.3, 200
STOPS = [(0, 0), (0, 4), (4, 0), (4, 3)]
WALLS_EAST_OF = {(0, 1), (1, 1), (3, 0), (4, 0), (3, 2), (4, 2)}
ABOARD, SHAPE, END = 4, (5, 5, 5, 4), 500


def step(row: int, column: int, passenger: int, goal: int, action: int) -> tuple[int, float]:
    here, reward = (row, column), -1.0
    if action < 2:
        row = min(max(row + (1, -1)[action], 0), 4)
    elif action == 2:
        column += column < 4 and here not in WALLS_EAST_OF
    elif action == 3:
        column -= column > 0 and (row, column - 1) not in WALLS_EAST_OF
    elif action == 4 and passenger != ABOARD and here == STOPS[passenger]:
        passenger = ABOARD
    elif action == 5 and passenger == ABOARD and here in STOPS:
        if (passenger := STOPS.index(here)) == goal:
            return END, 20.0
    else:
        reward = -10.0
    return int(np.ravel_multi_index((row, column, passenger, goal), SHAPE)), reward


class Taxi:
    def __init__(self) -> None:
        states = list(np.ndindex(SHAPE))
        moves = np.array([[step(*state, action) for action in range(6)] for state in states])
        self.following, self.reward = moves[..., 0].astype(int), moves[..., 1]
        self.first = np.flatnonzero([who not in (goal, ABOARD) for *_, who, goal in states])
        value = np.zeros(END + 1)
        for _ in range(50):
            q = self.reward + GAMMA * value[self.following]
            value[:END] = q.max(axis=1)
        self.best = value[self.first].mean()
        self.behavior = EXPLORATION / 6 + (1 - EXPLORATION) * np.eye(6)[q.argmax(axis=1)]

    def value(self, table: pd.DataFrame) -> float:
        """In a state that the log lacks, the policy is the behavior."""
        from scipy.sparse import csc_matrix, identity
        from scipy.sparse.linalg import spsolve

        policy = self.behavior.copy()
        policy[table.index] = table.to_numpy()
        cells = np.arange(END).repeat(6), self.following.ravel()
        moves = csc_matrix((policy.ravel(), cells), shape=(END, END + 1))[:, :END]
        values = spsolve(identity(END) - GAMMA * moves, (policy * self.reward).sum(axis=1))
        return float(values[self.first].mean())

    def sample(self, n_episodes: int, given: str, rng: np.random.Generator) -> ope.Episodes:
        who, state, steps = np.arange(n_episodes), rng.choice(self.first, n_episodes), []
        for t in range(LONGEST):
            action = (rng.random((len(who), 1)) > self.behavior[state].cumsum(axis=1)).sum(axis=1)
            following = self.following[state, action]
            columns = {"id": who, "t": t, "s": state, "a": action, "done": following == END}
            numbers = {"r": self.reward[state, action], "p": self.behavior[state, action]}
            steps.append(pd.DataFrame(columns | numbers))
            if not len(who := who[following != END]):
                break
            state = following[following != END]
        behavior = {"a table": pd.DataFrame(self.behavior), "by row": "p", "unknown": None}[given]
        roles = {"id": "id", "time": "t", "state": "s", "action": "a", "reward": "r"}
        return ope.Episodes.from_frame(
            pd.concat(steps), **roles, terminal="done", behavior=behavior
        )


def once(taxi: Taxi, n_episodes: int, given: str, seed: list[int]) -> dict[str, float]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = taxi.sample(n_episodes, given, np.random.default_rng(seed))
        results = ope.NSAVE(data, GAMMA, n_repeats=1).fit(n_jobs=1, progress=False)
    truth = sum(weight * taxi.value(table) for weight, table in results.evaluated_policies())
    row = results.to_frame().loc["value"]
    covers = row["lower"] <= truth <= row["upper"]
    return {
        "truth": truth,
        "bias": row["estimate"] - truth,
        "error": row["std_error"],
        "covers": covers,
        "silent": not (covers or caught),
    }


def run(n_runs: int, seed: int) -> pd.DataFrame:
    taxi, rows, runs = Taxi(), [], range(n_runs)
    for given, size in itertools.product(("a table", "by row", "unknown"), (1000, 3000)):
        tasks = (joblib.delayed(once)(taxi, size, given, [seed, size, index]) for index in runs)
        means = pd.DataFrame(joblib.Parallel()(tasks)).mean()
        rows.append({"given": given, "n_episodes": size, "best": taxi.best, **means})
    return pd.DataFrame(rows)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "given": "probabilities",
        "n_episodes": "episodes",
        "best": "best value",
        "truth": "value of the learned policies",
        "bias": "bias",
        "error": "standard error",
        "covers": "coverage",
        "silent": "misses in silence",
    }
    return select(frame, headings)


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {"given": "probabilities", "n_episodes": "N", "covers": "coverage"}
    return select(frame, headings | {"silent": "silent misses"})
