"""The default NSAVE in every design, beside the paper's protocol."""

from functools import partial

import pyopeinf as ope
from benchmarks.calibration._study import outside, select, show, simulate, stack, undercovered

# `double_robustness` is the same MDP as `unique`.
PAPER_DESIGNS = ["unique", "tie", "near_tie", "strong_overlap", "weak_overlap"]
CELLS = [(name, n_episodes, 50) for name in PAPER_DESIGNS for n_episodes in (100, 1000)]
CELLS += [("rare_rewards", 349, 15)]
PAPER_WIDTHS = {"strong_overlap": 0.122, "weak_overlap": 0.221}
COVERAGES = ["coverage_evaluated", "coverage_lower_bound", "coverage_optimum_interval"]


def run_cell(name, n_episodes, length, n_replications, seed):
    cell = partial(simulate, {name: getattr(ope.designs, name)()})
    sizes = (n_episodes, length, n_replications, seed)
    ours = cell(ope.NSAVE, *sizes, optimum_interval=True)
    preset = cell(partial(ope.NSAVE, preset="paper-simulation"), *sizes)
    return ours.assign(
        preset_coverage=preset["coverage_evaluated"],
        preset_width=preset["width"],
        times_narrower=preset["width"] / ours["width"],
        n_failed=ours["n_failed"] + preset["n_failed"],
    )


def run(n_replications=2000, seed=0):
    return stack(run_cell(*cell, n_replications, seed) for cell in CELLS)


def table(frame):
    headings = {
        "design": "design",
        "n_episodes": "N",
        "parameter": "parameter",
        "coverage_evaluated": "`conf_int`",
        "coverage_lower_bound": "`lower_bound`",
        "coverage_optimum_interval": "`optimum_interval`",
        "coverage_optimum": "`conf_int`, of the optimum",
        "width": "width",
        "preset_coverage": "preset's coverage",
        "preset_width": "preset's width",
    }
    return select(frame, headings)


def misses(frame):
    lines = undercovered(frame, COVERAGES)
    lines += outside(frame[frame["length"] == 50], ["times_narrower"], low=2.5)
    for design, width in PAPER_WIDTHS.items():
        rows = frame.query(f"design == '{design}' and n_episodes == 1000 and parameter == 'value'")
        lines += outside(rows, ["preset_width"], low=0.97 * width, high=1.03 * width)
    return lines


if __name__ == "__main__":
    show(table(run()))
