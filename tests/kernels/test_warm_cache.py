"""After `warm_cache`, the usual fits need no further kernel, and a horizon needs only a few."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from pyopeinf._kernels import jit

pytestmark = pytest.mark.skipif(jit.INTERPRETED, reason="nothing is compiled")

# A new process, since a kernel keeps every signature that it has compiled or read from the cache.
SCRIPT = """
import json
import pyopeinf as ope
from benchmarks.speed import trial
from pyopeinf._kernels import jit
from pyopeinf._simulation.warm_cache import warm_cache

def in_use():
    kernels = jit._LISTENER.vectorizes
    names = [one.py_func.__module__ + "." + one.__name__ for one in kernels]
    return [(n, str(types)) for n, one in zip(names, kernels) for types in one.signatures]

rows = trial.frame(60, 10, seed=1)
holed = rows.assign(outcome=rows["outcome"].mask(rows.index % 10 == 3), chance=0.5)
table = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
trials = [
    table,
    trial.episodes(rows),
    trial.episodes(holed, missing_outcomes="adjust", treatment_probability="chance"),
]

def fit(data, **options):
    ope.NSAVE(data, n_repeats=2, **options).fit(progress=False).summary()

if {warms}:
    warm_cache()
before = in_use()
for data in trials:
    fit(data, horizon=2)
    if {warms}:
        fit(data, horizon=1, policy_class=ope.Tree(2))
        fit(data, gamma=0.7)
        ope.PolicyValue(data, data.action_labels[0], 0.7, n_repeats=2).fit().summary()
print(json.dumps([one for one in in_use() if one not in before]))
"""


def further_kernels(warms):
    command = [sys.executable, "-c", SCRIPT.format(warms=warms)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [name for name, _ in json.loads(done.stdout)]


def test_the_usual_fits_need_no_further_kernel():
    assert further_kernels(warms=True) == []


def test_a_fit_at_a_horizon_compiles_only_small_kernels_and_each_once():
    names = further_kernels(warms=False)
    assert 0 < len(names) == len(set(names)) <= 10
    assert not {"fused", "model", "bellman"} & {name.split(".")[-2] for name in names}
