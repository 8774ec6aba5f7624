"""Run the calibration studies, and rewrite their tables in the docs."""

import argparse
import importlib
import time

import joblib

from benchmarks import pages

STUDIES = [
    "gallery",
    "widths",
    "nsave",
    "orderings",
    "fragile",
    "stages",
    "confounding",
    "certain_moves",
    "for_whom",
    "real_trials",
    "double_robustness",
    "fixed_policy",
    "cross_fitted",
    "winners",
    "checks",
    "continuous_checks",
    "history",
    "continuous",
    "horizon",
    "model_check",
    "pooled_rules",
    "pooled_coverage",
    "missing",
    "missing_gallery",
    "sample_size",
    "baseline",
    "tailoring",
    "trees",
    "budget",
]
REPLICATIONS, SEED = 2000, 0
PAGE = pages.ROOT / "docs/calibration.md"


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}")
    only_prints = "with any but %(default)s, the docs are left alone"
    parser.add_argument("--replications", type=int, default=REPLICATIONS, help=only_prints)
    parser.add_argument("--seed", type=int, default=SEED, help=only_prints)
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default, one per core")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.studies if name not in STUDIES]:
        parser.error(f"there is no study {unknown[0]!r}. Choose from {', '.join(STUDIES)}.")
    if options.replications < 2:
        parser.error("--replications must be at least 2.")
    return options


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    studies = {
        name: importlib.import_module(f"{__package__}.{name}")
        for name in options.studies or STUDIES
    }
    official = (options.replications, options.seed) == (REPLICATIONS, SEED)
    if official:
        for name in studies:
            pages.split(PAGE, name)  # fail now, not after the run

    for name, study in studies.items():
        print(f"== {name} ==", flush=True)
        began = time.perf_counter()
        with joblib.parallel_config(n_jobs=options.jobs):
            frame = study.run(options.replications, options.seed)
        table = study.table(frame)
        print(table.to_string(index=False, na_rep="", float_format="{:.3f}".format))
        if official:
            pages.publish(PAGE, name, pages.markdown(table))
        print(f"{time.perf_counter() - began:.0f} s\n", flush=True)


if __name__ == "__main__":
    main()
