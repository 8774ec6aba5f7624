"""Every joblib backend gives the bits of a serial run."""

import os
import threading
from functools import partial

import joblib
import pytest
from pandas.testing import assert_frame_equal

import pyopeinf as ope


def study():
    """The two frames, and the (process, thread) pairs that made them."""

    def place(results):
        return {"place": (os.getpid(), threading.get_ident())}

    designs = {"six": ope.designs.unique(), "rare": ope.designs.rare_rewards()}
    estimators = {
        "NSAVE": partial(ope.NSAVE, n_repeats=2),
        "smoothed": lambda data, gamma: ope.SmoothedValue(data, gamma, n_repeats=1, n_folds=2),
    }
    # NSAVE refuses 12 episodes, so failures have to travel too.
    sizes = {"n_episodes": [12, 40], "length": 5, "n_replications": 27}
    with pytest.warns(ope.ReplicationWarning, match="54 of 216 fits failed"):
        summary, rows = ope.monte_carlo(
            designs, estimators, **sizes, record=place, return_replications=True
        )
    return summary, rows, set(rows.pop("place").dropna())


@pytest.fixture(scope="module")
def serial():
    return study()


def assert_same_bits_from_elsewhere(found, serial):
    assert_frame_equal(found[0], serial[0], check_exact=True)
    assert_frame_equal(found[1], serial[1], check_exact=True)
    assert not found[2] & serial[2]


def test_threads(serial):
    with joblib.parallel_config("threading", n_jobs=2):
        assert_same_bits_from_elsewhere(study(), serial)


def test_a_local_dask_cluster(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = {"n_workers": 2, "threads_per_worker": 1, "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(**loopback, **workers, scheduler_kwargs={"dashboard": False}) as c,
        distributed.Client(c) as client,
        joblib.parallel_config("dask"),
    ):
        found = study()
        assert {process for process, _ in found[2]} <= set(client.run(os.getpid).values())
    assert_same_bits_from_elsewhere(found, serial)
