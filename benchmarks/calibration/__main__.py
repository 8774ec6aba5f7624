"""Run the calibration studies, print their tables, and rewrite their summaries in the docs."""

import argparse
import importlib
import time

import joblib

from benchmarks import pages

PUBLISHED = [
    "horizon",
    "pooled_coverage",
    "pooled_rules",
    "for_whom",
    "missing",
    "missing_gallery",
    "fragile",
    "confounding",
    "stages",
    "trees",
    "budget",
    "baseline",
    "tailoring",
    "winners",
    "sample_size",
    "gallery",
    "nsave",
    "real_trials",
    "certain_moves",
    "continuous",
    "cross_fitted",
    "checks",
    "continuous_checks",
    "history",
]
PRINTED = ["double_robustness", "fixed_policy", "model_check", "orderings", "widths"]
"""These run only when they are named, and have no table in the docs."""
SEED = 0
PAGE = pages.ROOT / "docs/calibration.md"


def parse(arguments: list[str] | None) -> argparse.Namespace:
    studies = PUBLISHED + PRINTED
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(studies)}")
    parser.add_argument(
        "--replications", type=int, help="runs of each design; if given, the docs are left alone"
    )
    parser.add_argument(
        "--seed", type=int, default=SEED, help="with any but %(default)s, the docs are left alone"
    )
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default, one per core")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.studies if name not in studies]:
        parser.error(f"there is no study {unknown[0]!r}. Choose from {', '.join(studies)}.")
    if options.replications is not None and options.replications < 2:
        parser.error("--replications must be at least 2.")
    return options


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    studies = {
        name: importlib.import_module(f"{__package__}.{name}")
        for name in options.studies or PUBLISHED
    }
    is_default = (options.replications, options.seed) == (None, SEED)
    published = [name for name in studies if is_default and name in PUBLISHED]
    for name in published:
        pages.split(PAGE, name)  # fail now, not after the run

    for name, study in studies.items():
        print(f"== {name} ==", flush=True)
        began = time.perf_counter()
        with joblib.parallel_config(n_jobs=options.jobs):
            frame = study.run(options.replications or study.N_RUNS, options.seed)
        print(study.table(frame).to_string(index=False, na_rep="", float_format="{:.3f}".format))
        if name in published:
            pages.publish(PAGE, name, pages.markdown(study.summary(frame)))
        print(f"{time.perf_counter() - began:.0f} s\n", flush=True)


if __name__ == "__main__":
    main()
