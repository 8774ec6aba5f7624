"""The tables of the simulation vignette, with the paper's numbers beside ours."""

import _paper_numbers as paper
import pandas as pd

MEASURES = {"coverage_optimum": "coverage", "rmse": "RMSE"}


def show(table: pd.DataFrame, digits: int = 3) -> None:
    table = table.round(digits) + 0.0  # no negative zeros
    print(table.to_string(float_format=f"{{:.{digits}f}}".format), end="\n\n")


def double_robustness(summary: pd.DataFrame) -> None:
    ours = summary.query("length == 50").set_index(["estimator", "n_episodes"])
    rows = {}
    for name, by_size in paper.DOUBLE_ROBUSTNESS.items():
        for n_episodes, (bias, coverage) in by_size.items():
            row = ours.loc[name, n_episodes]
            rows[name, n_episodes] = {
                ("bias", "paper"): bias,
                ("bias", "ours"): row["bias"],
                ("bias", "error"): row["bias_mcse"],
                ("coverage", "paper"): coverage,
                ("coverage", "ours"): row["coverage_evaluated"],
            }
    show(pd.DataFrame.from_dict(rows, orient="index").rename_axis(["nuisances", "N"]))


def points(summary: pd.DataFrame, *designs: str, digits: int = 3) -> None:
    """Every single value that the paper states for these designs."""
    ours = summary.query("length == 50").set_index(["design", "estimator", "n_episodes"])
    rows = {}
    for (design, estimator, measure), by_size in paper.POINTS.items():
        for n_episodes, theirs in by_size.items() if design in designs else ():
            found = ours.loc[(design, estimator, n_episodes), [measure, f"{measure}_mcse"]]
            rows[design, estimator, MEASURES.get(measure, measure), n_episodes] = [theirs, *found]
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), ["paper", "ours", "error"])
    show(table.rename_axis(["design", "estimator", "measure", "N"]), digits)


def span(title: str, theirs: tuple[float, float], ours: pd.Series) -> None:
    print(f"{title}: paper {theirs[0]:.3f} to {theirs[1]:.3f}, ", end="")
    print(f"ours {ours.min():.3f} to {ours.max():.3f}")


def single(title: str, theirs: float, ours: float) -> None:
    print(f"{title}: paper {theirs:.3f}, ours {ours:.3f}")


def by_length(summary: pd.DataFrame, measure: str) -> pd.DataFrame:
    cells = ["design", "estimator", "n_episodes"]
    return summary.pivot(index=cells, columns="length", values=measure)
