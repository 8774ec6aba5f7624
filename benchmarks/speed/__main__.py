"""Run the benchmarks. A run of them all rewrites the table in docs/performance.md."""

import argparse
import platform
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from benchmarks import pages
from benchmarks.speed import (
    adjusted,
    budget,
    fits,
    for_whom,
    forest,
    frames,
    from_r,
    linear,
    processes,
    released,
    trees,
    trial,
)
from benchmarks.speed.timing import Row
from pyopeinf._jobs.threads import usable_cores

BENCHMARKS = {
    "trial": trial.measure,
    "numpy": fits.against_numpy,
    "ten_million": fits.ten_million,
    "released": released.measure,
    "quantecon": fits.against_quantecon,
    "from_frame": frames.measure,
    "horizon": fits.at_a_horizon,
    "for_whom": for_whom.measure,
    "budget": budget.measure,
    "forest": forest.measure,
    "adjusted": adjusted.measure,
    "scaling": fits.scaling,
    "many_states": fits.many_states,
    "start_up": processes.start_up,
    "candidates": processes.many_candidates,
    "interrupt": processes.interrupt,
    "linear": linear.measure,
    "trees": trees.measure,
    "r": from_r.measure,
}


def machine() -> str:
    processor = Path("/proc/cpuinfo").read_text().partition("model name")[2].splitlines()[0]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "pandas"))
    return (
        f"Measured on {usable_cores()} cores ({processor.strip(chr(9) + ': ')}), with Python "
        f"{platform.python_version()}, {libraries}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}")
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}. Choose from {', '.join(BENCHMARKS)}.")

    rows: list[Row] = []
    for name in names or BENCHMARKS:
        for row in BENCHMARKS[name]():
            print(f"{row.work}\n    {row.measured}", flush=True)
            rows.append(row)
    if not names:
        table = pd.DataFrame(rows)
        text = f"{pages.markdown(table)}\n\n{machine()}"
        pages.publish(pages.ROOT / "docs/performance.md", "speed", text)


if __name__ == "__main__":
    main()
