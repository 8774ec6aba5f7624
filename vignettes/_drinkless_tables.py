"""Tables that set the paper's Drink Less numbers beside ours."""

import _drinkless_paper as paper
import pandas as pd
from _trial import show


def gains(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["parameter"] == "improvement"]


def by_seed(table: pd.DataFrame, settings: str | list[str], column: str) -> pd.DataFrame:
    """One number about the improvement, with a row per seed and a column per setting."""
    return gains(table).pivot_table(column, "seed", settings, sort=False)


def compare(title: str, ours: pd.DataFrame, theirs: dict, unit: str = "seed") -> None:
    """Place each of the paper's numbers among ours, which have a row per seed or set of seeds."""
    table = ours.quantile([0.5, 0.025, 0.975]).set_axis(["our median", "2.5%", "97.5%"]).T
    table.insert(0, f"{unit} 0", ours.iloc[0])
    if theirs:
        table.insert(0, "paper", pd.Series(theirs))
        table[f"{unit}s below paper"] = pd.Series(
            {name: f"{(ours[name] < number).mean():.1%}" for name, number in theirs.items()}
        )
    show(f"{title} ({len(ours):,} {unit}s)", table.rename_axis(None))


def main_table(main: pd.DataFrame) -> None:
    """The paper's row, then ours with seed 0, then our medians over the seeds."""
    behavior = main.query("method == 'NSAVE' and parameter == 'behavior'")
    behavior = behavior.assign(method="Behavior", parameter="value")
    rows = pd.concat([behavior, main.query("parameter != 'behavior'")])
    numbers = ["estimate", "lower", "upper", "lower_bound"]
    cells: dict = {}
    for (method, parameter), runs in rows.groupby(["method", "parameter"], sort=False):
        sources = {"seed 0": runs[numbers].iloc[0], "our medians": runs[numbers].median()}
        if paper.MAIN:
            bound = {"lower_bound": paper.MAIN_BOUNDS.get(method)}
            sources = {"paper": paper.MAIN[method, parameter] | bound} | sources
        for source, one in sources.items():
            row = cells.setdefault((method, source), {})
            row[parameter] = "{estimate:.3f} ({lower:.3f}, {upper:.3f})".format(**one)
            if parameter == "improvement":
                row["lower bound"] = one["lower_bound"]
    title = f"Estimates, 95% intervals and one-sided bounds ({main['seed'].nunique():,} seeds)"
    show(title, pd.DataFrame(list(cells.values()), pd.MultiIndex.from_tuples(cells)))


def orderings_table(runs: pd.DataFrame, size: int = 50) -> None:
    """The paper's summary of 50 orderings, and how much such a summary varies."""
    batches = pd.DataFrame([_summarize(one) for _, one in runs.groupby(runs["seed"] // size)])
    columns = {"paper": paper.ORDERINGS} if paper.ORDERINGS else {}
    columns[f"seeds 0-{size - 1}"] = batches.iloc[0]
    columns[f"all {len(runs):,} seeds"] = _summarize(runs)
    columns[f"sd over sets of {size}"] = batches.std()
    show("NSAVE's improvement over orderings", pd.DataFrame(columns))


def _summarize(runs: pd.DataFrame) -> pd.Series:
    summary = {
        f"{column.replace('_', ' ')}: {name}": runs[column].quantile(level)
        for column in ("estimate", "lower_bound")
        for name, level in {"median": 0.5, "2.5%": 0.025, "97.5%": 0.975}.items()
    }
    return pd.Series(summary | {"share of bounds above 0": (runs["lower_bound"] > 0).mean()})


def compare_range(
    title: str, ours: pd.DataFrame, what: str, theirs: dict, unit: str = "seed"
) -> None:
    """The paper gives only the range over a grid's settings, for its one ordering."""
    low, high = ours.min(axis=1), ours.max(axis=1)
    ends = {f"smallest {what}": low, f"largest {what}": high, "their difference": high - low}
    if theirs:
        theirs = theirs | {"their difference": max(theirs.values()) - min(theirs.values())}
    compare(title, pd.DataFrame(ends), theirs, unit)
