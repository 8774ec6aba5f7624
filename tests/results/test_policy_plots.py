"""What is drawn is the policy."""

import numpy as np
import pytest
from builders.tailored import binary_frame, episodes, fit_tree, mixed_frame
from matplotlib.colors import to_rgba

import pyopeinf as ope
from pyopeinf._evaluation import full_fit
from pyopeinf._results.plots import PALETTE


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def caption(ax):
    return " ".join(ax.texts[-1].get_text().split())


def test_following_the_drawn_tree_gives_the_rule():
    rows = mixed_frame(seed=0)
    results = fit_tree(episodes(rows, features=["stress", "sleep"]), refit_every=40)
    ax = results.plot("policy")
    words = {text.get_position(): text.get_text().split("\n") for text in ax.texts[:-1]}
    edges = [tuple(map(tuple, line.get_xydata())) for line in ax.lines]
    below = {(a, words[tuple(np.mean([a, b], axis=0))][0]): b for a, b in edges}

    def follow(node, inside):
        question, share, *_ = words[node]
        if not question.endswith("?"):
            assert set(results.predict(inside)) == {question}
            assert share == f"({len(inside) / len(logged):.0%} of decisions)"
            return 1
        yes = inside.eval(question[:-1])
        return follow(below[node, "yes"], inside[yes]) + follow(below[node, "no"], inside[~yes])

    logged = rows[rows["day"] < rows["day"].max()]
    assert follow(next(node for node in words if node[1] == 0), logged) >= 3


def test_a_grid_puts_each_action_at_its_state_and_marks_close_calls():
    rows = binary_frame(seed=0, n_episodes=400, effect=lambda r: 0.4 * r["c0"] * (2 * r["c2"] - 1))
    results = ope.NSAVE(episodes(rows), 0.3, n_repeats=1).fit()
    ax, gaps = results.plot("policy"), results.diagnostics().action_gaps
    assert (ax.get_xlabel(), ticks(ax.xaxis)) == ("c2", ["0", "1"])
    assert ticks(ax.yaxis) == [f"c0 = {a}, c1 = {b}" for a in (0, 1) for b in (0, 1)]
    tiles = {text.get_position(): text.get_text() for text in ax.texts[:-1]}
    for (c0, c1, c2), action in results.policy.idxmax(axis=1).items():
        gap = gaps.loc[c0, c1, c2]
        assert tiles[c2, 2 * c0 + c1] == action + "?" * int(gap["gap"] <= 2 * gap["std_error"])
    assert [tiles[c2, 3] for c2 in (0, 1)] == ["none", "tip"]
    assert any(text.endswith("?") for text in tiles.values())
    assert "close call" in caption(ax)


def test_a_grid_leaves_out_states_without_a_choice_and_a_fixed_policy_has_no_close_calls():
    data = episodes(mixed_frame(seed=0), state=["place", "streak"], available="free")
    ax = ope.PolicyValue(data, "tip", 0.5, n_repeats=1).fit().plot("policy")
    assert [text.get_text() for text in ax.texts[:-1]] == ["tip"] * 16
    assert caption(ax) == "If not free: none."


def test_a_continuous_policy_is_drawn_at_every_logged_state_by_the_features_that_matter():
    rows = mixed_frame(seed=0)
    data = episodes(rows, features=["steps", "stress", "sleep"])

    def policy(states):
        return np.where(states["stress"] + 7 > states["sleep"], "tip", "none")

    ax = ope.PolicyValue(data, policy, 0.5, n_repeats=1).fit().plot("policy")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("stress", "sleep")
    x, y = ax.collections[0].get_offsets().T
    np.testing.assert_array_equal(np.sort(x), np.sort(rows.query("day < 10")["stress"]))
    colors = [to_rgba(PALETTE[int(sent)]) for sent in x + 7 > y]
    np.testing.assert_array_equal(ax.collections[0].get_facecolors(), colors)


@pytest.mark.parametrize("roles", [{"state": "place"}, {}])
def test_very_many_states_are_sampled_and_the_plot_says_so(roles, monkeypatch):
    monkeypatch.setattr(full_fit, "_STATES_PLOTTED", 100)
    data = episodes(mixed_frame(seed=0), features="sleep", **roles)
    ax = ope.PolicyValue(data, "tip", 0.5, n_repeats=1).fit().plot("policy")
    assert len(ax.collections[0].get_offsets()) == 100
    assert caption(ax) == "A random 100 of the 1,500 logged decisions."
    assert ticks(ax.yaxis) == (["gym", "home", "out", "work"] if roles else ["none", "tip"])
