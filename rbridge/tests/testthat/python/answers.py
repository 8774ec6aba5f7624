"""Print Python's answers on the trial in a file, or else on the simulated one, as JSON."""

import json
import sys
import warnings
from typing import Any

import numpy as np

import pyopeinf as ope


def numbers(results: ope.Results) -> dict[str, Any]:
    tables = {
        "table": results.to_frame(0.1),
        "vcov": results.cov_params(),
        "policy": results.policy,
        "q_values": results.q_values,
        "scores": results.scores,
    }
    if isinstance(results, ope.SelectionResults):
        tables["winner"] = results.selected_conf_int("hybrid", 0.1)
    if results.options["learner"].startswith("Tabular") and "winner" not in tables:
        tables["optimum"] = results.optimum_interval(0.1)
    if results.options["learner"].startswith("Pooled") and results.options.get("horizon") == 2:
        tables["importance"] = results.importance.to_frame()
    return {
        name: table.astype(object).where(table.notna(), None).to_numpy().tolist()
        for name, table in tables.items()
    }


def if_engaged(state: Any) -> str:
    return "standard" if state.days_engaged > 0 else "none"


def if_notified(states: Any) -> Any:
    return np.where(states["notified"] > 0, "standard", "none")


def main(path: str | None = None) -> None:
    trial = ope.datasets.load_drinkless(path) if path else ope.datasets.simulate_drinkless()
    data = ope.datasets.drinkless_episodes(trial)
    continuous = ope.Episodes.from_frame(
        ope.datasets.drinkless_states(trial),
        id="ID",
        time="day",
        state="before_8pm",
        features="days_engaged",
        action="message",
        reward="opened",
    )
    states = ope.datasets.drinkless_states(trial)
    states["engaged"] = (states["days_engaged"] > 0).map({True: "yes", False: "no"})
    states["notified"] = states["days_notified"].where(states["day"] % 5 > 0)
    roles: dict[str, Any] = {"id": "ID", "time": "day", "action": "message", "reward": "opened"}
    stateless = ope.Episodes.from_frame(states, **roles, covariates="notified")
    columns = ope.Episodes.from_frame(
        states, **roles, features=["before_8pm", "engaged"], covariates="notified"
    )
    quadratic = ope.LinearLearner("polynomial", degree=2)
    rules = {"never": "none", "always": "new", "if engaged": if_engaged}
    estimators: dict[str, Any] = {
        "nsave": ope.NSAVE(data, 0.7),
        "nsave_paper": ope.NSAVE(data, 0.7, preset="paper-drinkless"),
        "nsave_linear": ope.NSAVE(continuous, 0.7, learner=quadratic, n_repeats=1),
        "nsave_pooled": ope.NSAVE(columns, horizon=2, n_repeats=1),
        "no_state": ope.PolicyValue(stateless, if_notified, horizon=1, n_repeats=1),
        "greedy_value": ope.GreedyValue(data, 0.7),
        "smoothed_value": ope.SmoothedValue(data, 0.7),
        "policy_value": ope.PolicyValue(data, if_engaged, 0.7),
        "policy_value_direct": ope.PolicyValue(data, "new", 0.7, "direct", n_repeats=2),
        "policy_value_mis": ope.PolicyValue(data, "new", 0.7, "mis", n_repeats=2),
        "policy_selection": ope.PolicySelection(data, rules, 0.7),
        "save_value": ope.SAVE(data, 0.7),
    }
    warnings.simplefilter("ignore", ope.CoverageWarning)  # actions tie in this trial
    answers = {name: numbers(one.fit(3, progress=False)) for name, one in estimators.items()}
    print(json.dumps(answers))


if __name__ == "__main__":
    main(*sys.argv[1:])
