"""all_policies lists every deterministic policy."""

import pandas as pd
import pytest
from builders.trials import as_episodes, from_labelled, labelled_frame, random_process, simulate

import pyopeinf as ope


@pytest.fixture(scope="module")
def two_columns():
    frame = labelled_frame().assign(late=lambda f: f.day > 4, free=lambda f: f.day % 3 > 0)
    frame.loc[~frame.free, "message"] = "rest"
    return from_labelled(frame, state=["mood", "late"], available="free", default_action="rest")


@pytest.mark.parametrize(("by", "count"), [(None, 64), ("mood", 8), (["late"], 4), ([], 2)])
def test_all_policies_are_distinct_and_depend_only_on_the_chosen_columns(two_columns, by, count):
    policies = pd.DataFrame(ope.all_policies(two_columns, by))
    policies = policies.rename_axis(["mood", "late", "free"])
    assert policies.T.drop_duplicates().shape[0] == policies.shape[1] == count
    assert (policies.xs(False, level="free") == "rest").all(axis=None)
    if by is not None:
        chosen = policies.xs(True, level="free").groupby(by or (lambda _: 0))
        assert (chosen.nunique() == 1).all(axis=None)


def test_too_many_policies_are_refused_without_listing_them(two_columns):
    assert len(ope.all_policies(two_columns, limit=64)) == 64
    with pytest.raises(ope.DataError, match=r"2\^6 policies, and the limit is 63"):
        ope.all_policies(two_columns, limit=63)
    with pytest.raises(ope.DataError, match=r"2\^300 policies"):
        ope.all_policies(
            as_episodes(
                simulate(random_process(seed=0, n_states=300), n_episodes=20, length=5, seed=0)
            )
        )
    with pytest.raises(ope.DataError, match="'day', but the state columns"):
        ope.all_policies(two_columns, "day")
