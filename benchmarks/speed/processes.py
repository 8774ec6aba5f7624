"""What only a process of its own can show: start-up, and peak memory."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import pyopeinf as ope
from benchmarks.pages import ROOT
from benchmarks.speed.logs import DRINKLESS, READER, drinkless
from benchmarks.speed.timing import Row, best_times, compared, duration, in_new_process

QUESTIONS = {"at `horizon=2`": "gamma=1, horizon=2", "at gamma 0.7": "gamma=0.7"}


def run_python(code: str, folder: Path = ROOT, **variables: str) -> None:
    """Run it in a new process, with the package that is in this folder."""
    command, settings = [sys.executable, "-c", code], os.environ | variables
    subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)


def analysis(question: str, reader: str = READER) -> str:
    return (
        "import pyopeinf as ope\n"
        f"data = ope.datasets.drinkless_episodes(ope.datasets.{reader}())\n"
        f"print(ope.NSAVE(data, {question}).fit().summary())"
    )


def start_up() -> Iterator[Row]:
    compileall.compile_dir(ope.__path__[0], quiet=1)  # as pip does on installing
    libraries = partial(run_python, "import numba, pandas, scipy.special, statsmodels.iolib")
    for place, (name, question) in enumerate(QUESTIONS.items()):
        with tempfile.TemporaryDirectory() as cache:
            analyze = partial(run_python, analysis(question), NUMBA_CACHE_DIR=cache)
            started = time.perf_counter()
            analyze()
            cold = time.perf_counter() - started
            warm, imports = best_times(analyze, libraries, rounds=3)
        if not place:
            work = f"From a new process to the summary of {DRINKLESS} {name}"
            yield compared(f"{work}, against importing its libraries", warm, imports)
        yield compared(f"The very first run {name}, against later ones", cold, warm)


def _compare_candidates() -> float:
    data = drinkless()
    rules = ope.all_policies(data, by=["before_8pm", "days_engaged"])
    candidates = dict(islice(rules.items(), 256))
    started = time.perf_counter()
    ope.PolicySelection(data, candidates, 0.7).fit(progress=False).summary()
    return time.perf_counter() - started


def many_candidates() -> Iterator[Row]:
    _compare_candidates()  # so that the kernels are in the cache
    seconds, peak = in_new_process(_compare_candidates)
    work = f"`PolicySelection` and its summary, 256 candidates on {DRINKLESS}"
    yield Row(work, f"{duration(seconds)}; {peak:.2f} GB")
