import pytest
from builders.trials import from_labelled, labelled_frame

import pyopeinf as ope

RULES = {"rest": "rest", "walk": "walk", "if calm": lambda s: "walk" if s == "calm" else "rest"}
FITS = {
    "nsave": lambda data: ope.NSAVE(data, gamma=0.7, n_repeats=3),
    "paper-simulation": lambda data: ope.NSAVE(data, gamma=0.7, preset="paper-simulation"),
    "paper-drinkless": lambda data: ope.NSAVE(
        data, gamma=0.7, preset="paper-drinkless", n_initial=30
    ),
    "greedy": lambda data: ope.GreedyValue(data, gamma=0.7, n_repeats=2),
    "tree": lambda data: ope.NSAVE(data, gamma=0.7, n_repeats=2, policy_class=ope.Tree()),
    "smoothed": lambda data: ope.SmoothedValue(data, gamma=0.7, n_repeats=2),
    "fixed": lambda data: ope.PolicyValue(data, "walk", gamma=0.7, n_repeats=2),
    "selection": lambda data: ope.PolicySelection(data, RULES, gamma=0.7, n_repeats=2),
}


@pytest.fixture(scope="session")
def fits():
    data = from_labelled(labelled_frame(), behavior={"rest": 0.5, "walk": 0.5})
    return {name: build(data).fit() for name, build in FITS.items()}


@pytest.fixture(params=FITS)
def results(request, fits):
    return fits[request.param]
