"""Run the benchmarks. With --publish, each rewrites its own rows in docs/performance.md."""

import argparse
import platform
import time
from importlib.metadata import version
from pathlib import Path

from benchmarks.pages import ROOT
from benchmarks.speed import (
    fits,
    forest,
    frames,
    from_r,
    interrupts,
    linear,
    million,
    options,
    processes,
    released,
    table,
    trial,
)
from pyopeinf._jobs.threads import usable_cores

PUBLISHED = {
    "trial": trial.measure,
    "options": options.measure,
    "forest": forest.measure,
    "million": million.measure,
    "linear": linear.measure,
    "numpy": fits.against_numpy,
    "ten_million": fits.ten_million,
    "many_states": fits.many_states,
    "quantecon": fits.against_quantecon,
    "candidates": processes.many_candidates,
    "from_frame": frames.measure,
    "r": from_r.measure,
    "start_up": processes.start_up,
    "interrupt": interrupts.measure,
}
# The comparison with our own last release guards against slowdowns, and is only printed.
BENCHMARKS = PUBLISHED | {"released": released.measure}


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
    parser.add_argument("--publish", action="store_true", help="rewrite the rows in the manual")
    asked = parser.parse_args()
    if unknown := [name for name in asked.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}. Choose from {', '.join(BENCHMARKS)}.")

    page = ROOT / "docs/performance.md"
    rows, measured_on = table.read(page)
    if asked.publish and measured_on != machine():
        if asked.names:
            asked.publish = False
            print("The manual's other rows are of another machine, so these are only printed.")
        rows = {}
    for name in asked.names or BENCHMARKS:
        started, rows[name] = time.monotonic(), []
        for row in BENCHMARKS[name]():
            print(f"{row.work}\n    {row.measured}", flush=True)
            rows[name].append(row)
        print(f"[{name} took {time.monotonic() - started:.0f} s]", flush=True)
        if asked.publish:
            table.write(page, {one: rows[one] for one in PUBLISHED if one in rows}, machine())


if __name__ == "__main__":
    main()
