"""Whatever makes a number unsafe is printed and stored with it."""

import pickle

import pytest
from builders.messages import printed, said
from builders.trials import from_labelled, labelled_frame

import pyopeinf as ope
from benchmarks.calibration import checks, structured


def test_a_warning_is_printed_summarized_and_stored(tmp_path):
    data = structured.wear(seed=0).sample(n_episodes=100, length=60)
    with pytest.warns(ope.SupportWarning, match="The policy has poor overlap") as caught:
        results = ope.PolicyValue(data, policy=0, gamma=0.97, n_repeats=2).fit()
    assert caught[0].filename == __file__
    results.save(tmp_path / "results.json")
    for copy in (results, ope.load(tmp_path / "results.json"), pickle.loads(pickle.dumps(results))):
        assert f"Warning: {caught[0].message}" in printed(copy)
        assert " ".join(str(copy.summary()).split()).count(str(caught[0].message)) == 1


def test_a_warning_about_the_data_is_printed_too():
    with pytest.warns(ope.DataWarning, match="contradict behavior"):
        data = from_labelled(labelled_frame(), behavior=[0.1, 0.9])
    assert "Warning: The logged actions contradict" in printed(said(ope.NSAVE(data, gamma=0.7))[0])


def test_so_is_a_warning_about_the_policy():
    data = from_labelled(labelled_frame(states=("calm", "busy"), actions=(0, 1)))
    with pytest.warns(ope.DataWarning, match="is ambiguous"):
        model = ope.PolicyValue(data, [0.0, 1.0], gamma=0.7, n_repeats=1)
    assert "Warning: policy is ambiguous" in printed(model.fit())


def test_a_failed_check_is_printed_and_a_sound_fit_has_no_such_line():
    broken = checks.Shifted(checks.heterogeneity).sample(n_episodes=400, length=25)
    assert "Warning: For the same state" in printed(ope.NSAVE(broken, gamma=0.7, n_repeats=1).fit())
    assert "Warning" not in printed(
        ope.NSAVE(ope.designs.unique().sample(n_episodes=100, length=25), gamma=0.7).fit()
    )


@pytest.mark.parametrize(
    "options", [{"preset": "paper-drinkless"}, {"learner": ope.TabularLearner("hierarchical")}]
)
def test_the_bias_of_the_papers_smoother_is_printed(options):
    data = structured.day_in_state(seed=0).sample(n_episodes=349, length=30)
    results = ope.PolicyValue(data, policy=1, gamma=0.9, n_repeats=1, **options).fit()
    assert "The hierarchical table fits this policy too poorly" in printed(results)
