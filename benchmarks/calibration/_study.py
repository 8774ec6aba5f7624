"""What the studies share.

A study is a module with ``run(n_replications, seed)``, which returns its measurements;
``table(frame)``, which lays them out for the docs; and ``misses(frame)``, which lists the
targets that they miss.
"""

import pandas as pd

import pyopeinf as ope

LEAST_COVERAGE = 0.94
KEYS = ["design", "n_episodes", "length", "estimator", "parameter", "winner_method", "method"]


def simulate(designs, estimators, n_episodes, length, n_replications, seed, **options):
    return ope.monte_carlo(
        designs,
        estimators,
        n_episodes=n_episodes,
        length=length,
        n_replications=n_replications,
        seed=seed,
        **options,
    )


def stack(frames):
    return pd.concat(frames, ignore_index=True)


def name_of(row):
    known = [key for key in KEYS if key in row and key != "length" and pd.notna(row[key])]
    return ", ".join(f"N={row[key]}" if key == "n_episodes" else str(row[key]) for key in known)


def outside(frame, columns, low=-float("inf"), high=float("inf")):
    """A line for each measurement that lies outside these limits, or is missing."""
    lines = []
    for _, row in frame.iterrows():
        for column in columns:
            if not low - 1e-12 <= row[column] <= high + 1e-12:
                side = f"above {high:g}" if row[column] > high else f"below {low:g}"
                lines.append(f"{name_of(row)}: `{column}` is {row[column]:.4g}, {side}")
    return lines


def undercovered(frame, columns):
    """Missed coverage targets. A failed fit is a miss too, since it is left out of coverage."""
    failures = outside(frame, ["n_failed"], high=0) if "n_failed" in frame else []
    return outside(frame, columns, low=LEAST_COVERAGE) + failures


def select(frame, headings):
    return frame[list(headings)].rename(columns=headings)


def show(frame):
    print(frame.to_string(index=False, float_format="{:.3f}".format))
