"""The other tests use keywords, so this one holds the released order of the arguments."""

import pyopeinf as ope


def test_released_signatures_take_their_arguments_by_position():
    process = {"transitions": [[[1.0], [1.0]]], "rewards": [[0.2, 0.8]], "gamma": 0.7}
    mdp = ope.TabularMDP(*process.values())
    assert mdp.value(1) == ope.TabularMDP(**process).value(policy=1)
    data = mdp.sample(60, 8)
    assert data.n_transitions == 60 * 8
    assert repr(data) == repr(mdp.sample(n_episodes=60, length=8))

    in_order = {
        ope.NSAVE: {"gamma": 0.7},
        ope.GreedyValue: {"gamma": 0.7},
        ope.SmoothedValue: {"gamma": 0.7, "beta": 5.0},
        ope.PolicyValue: {"policy": 1, "gamma": 0.7, "method": "direct"},
        ope.PolicySelection: {"policies": {"never": 0, "always": 1}, "gamma": 0.7},
        ope.SAVE: {"gamma": 0.7},
    }
    for estimator, arguments in in_order.items():
        by_position = estimator(data, *arguments.values(), n_repeats=1).fit(3)
        by_keyword = estimator(data=data, **arguments, n_repeats=1).fit(seed=3)
        for table in ("conf_int", "lower_bound", "to_frame"):
            assert getattr(by_position, table)(0.1).equals(getattr(by_keyword, table)(alpha=0.1))
