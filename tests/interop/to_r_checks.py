"""`to_r` against the R package's objects in the file named. This process embeds R."""

import sys

import numpy as np
from rpy2 import robjects
from rpy2.robjects import pandas2ri

import pyopeinf as ope

saved = robjects.r["readRDS"](sys.argv[1])
columns = {"id": "id", "time": "day", "state": "mood", "action": "message", "reward": "opened"}
data = ope.Episodes.from_frame(saved.rx2("trial"), **columns, simulated=True)
continuous = ope.Episodes.from_frame(
    saved.rx2("trial"), **columns, features="steps", simulated=True
)
estimators = {
    "nsave": ope.NSAVE(data, 0.7, n_repeats=2),
    "selection": ope.PolicySelection(data, {"nie": "none", "immer": "tip"}, 0.7, n_repeats=1),
    "continuous": ope.SAVE(continuous, 0.7),
}
assert list(saved.rx2("fits").names) == list(estimators)

for name, estimator in estimators.items():
    results, theirs = estimator.fit(), saved.rx2("fits").rx2(name)
    ours = results.to_r()
    assert robjects.r["identical"](ours, theirs)[0], robjects.r["all.equal"](ours, theirs)

with (robjects.default_converter + pandas2ri.converter).context():
    converted = results.to_r()
assert robjects.r["identical"](converted, theirs)[0]
assert not robjects.r["identical"](estimator.fit(seed=1).to_r(), theirs)[0]

robjects.r("library(opeinf)")
limits = np.array(robjects.r["confint"](ours, level=0.9))
np.testing.assert_allclose(limits, results.conf_int(0.1), rtol=1e-12)
assert not robjects.r("isNamespaceLoaded('reticulate')")[0]
