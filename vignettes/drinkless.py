# %% [markdown]
# # Drink Less: the paper's analysis, and ours
#
# In the [Drink Less trial](../datasets.md) (Bell et al. 2023), 349 users of an app were randomized
# at 8 pm each day to no message, a new message or the standard one. The reward is opening the app
# within the hour. H. Wei, *Semiparametric Off-Policy Inference for Optimal Policy Values under
# Possible Non-Uniqueness* (arXiv:2505.13809), asks how much a learned rule improves on that
# randomization. We repeat each of the paper's analyses, then run our default and its diagnostics.
#
# We confirm the paper's main finding: learned rules beat the randomization. Its smoothed row and
# its spread over orderings reproduce closely. These things do not agree, or need a caution:
#
# - **Its initial distribution is not the one that it states.** Its numbers follow from starting on
#   day 15.
# - **Its hard greedy improvement, 0.075, is unusually low.** About 1% of our splits are lower.
# - **Its headline NSAVE improvement, 0.095, is one low ordering.** Its own median is 0.130.
# - **Its sensitivity analyses share that one ordering.** Under its protocol the drop with `core16`
#   is not typical, and not every ordering has 27 positive bounds.
# - **The states fail a check of the Markov property**, which its method and our default both
#   assume. Intervals that do without it, over the next few days, still show a gain.
# - **The gain is not evidence for tailoring.** Always sending the new message does about as well.
#
# Numbers and conclusions in the text describe the full run on the real trial. That needs
# `PYOPEINF_DRINKLESS` to name the trial's file; without it, the script uses a synthetic trial and
# leaves the paper's numbers out.

# %%
import _drinkless_figures as figures
import _drinkless_paper as paper
import numpy as np
import pandas as pd
from _drinkless_tables import by_seed, compare, compare_range, gains, main_table, orderings_table
from _trial import QUICK, REAL, load_trial, show, stamp

import pyopeinf as ope

trial = load_trial()
if not REAL:
    print("The paper's numbers are NOT COMPARABLE with these, and are left out.")

data = ope.datasets.drinkless_episodes(trial, state="history18", days=(15, 30))
print(data)

# %% [markdown]
# ## The main table
#
# `preset="paper-drinkless"` follows the paper's protocol. Its answer depends on one random ordering
# of the participants (NSAVE), or one split into folds (the other two). The paper does not give its
# seeds, so we run seeds 0, 1, 2, ... and show where its numbers fall among ours. Actions nearly tie
# in this trial, so the two cross-fitted methods warn that their intervals are too narrow.

# %%
MANY, SOME, FEW = (range(n) for n in ((100, 20, 3) if QUICK else (2000, 200, 50)))
PROTOCOL = {"gamma": 0.7, "preset": "paper-drinkless"}
METHODS = {"NSAVE": ope.NSAVE, "Hard greedy": ope.GreedyValue, "Smoothed": ope.SmoothedValue}

main = pd.concat(
    ope.sensitivity(estimator, data, seeds=MANY, **PROTOCOL).assign(method=name)
    for name, estimator in METHODS.items()
)

# %% [hidden]
main_table(main)
reported = {name: paper.MAIN[name, "improvement"]["estimate"] for name in paper.MAIN_BOUNDS}
compare("Improvement", by_seed(main, "method", "estimate"), reported)
compare("Its one-sided lower bound", by_seed(main, "method", "lower_bound"), paper.MAIN_BOUNDS)
figures.improvements(main)

# %% [markdown]
# "Seeds below paper" is the share of our runs that gave less than the paper's number; near 0% or
# 100%, chance is a poor explanation. The spread over seeds is the method's own randomness on these
# data, not a standard error.
#
# The behavior and smoothed rows agree, and the NSAVE row is an ordinary draw. The hard greedy row
# is not: the paper's split may have been a rare one, or its code may differ from ours in a way that
# we have not found. The paper calls the smoothed estimate the largest and the most stable. It is
# the most stable, but over seeds the three methods are centred within 0.01 of each other.
#
# NSAVE's improvement is not its value minus the behavior's, in the paper or here: the three weight
# the participants differently.
#
# ### The initial distribution
#
# The paper says that policies start from the pooled distribution of the states, not from that of
# day 15. Its numbers say otherwise.

# %%
starts = ope.sensitivity(ope.NSAVE, data, {"start": ["first", "pooled"]}, seeds=SOME, **PROTOCOL)
medians = starts.pivot_table("estimate", "start", "parameter", aggfunc="median", sort=False)
show(f"Median estimates ({len(SOME)} seeds)", medians)
rewards = ope.datasets.drinkless_states(trial).query("day < 30")["opened"]
print(f"Mean reward / (1 - gamma): {rewards.mean() / (1 - 0.7):.3f}")

# %% [markdown]
# The paper's behavior value, 0.259, matches `"first"`. A pooled start gives 0.22, as expected: from
# a stationary start, the behavior's value is the mean reward over 1 - gamma. The paper's numbers
# reproduce when the pooled distribution is used inside the occupancy ratio only, while each score
# starts from day 15. The preset follows the numbers. Our default starts from day 15 in both places.
#
# ### Which messages the policies send
#
# The paper's second main figure shows each policy's share of discounted decisions, by action. Its
# text gives no numbers to compare. We average over the policies that each fit evaluated.

# %% [hidden]
fits = {
    (name, seed): estimator(data, **PROTOCOL).fit(seed)
    for name, estimator in METHODS.items()
    for seed in FEW[: 1 if QUICK else 5]
}
shares = {("Behavior", 0): fits["NSAVE", 0].diagnostics().action_shares["behavior"]}
shares = pd.DataFrame(shares | {k: figures.action_shares(data, fit) for k, fit in fits.items()}).T
show("Mean share of discounted decisions", shares.groupby(level=0, sort=False).mean())
figures.composition(shares)

# %% [markdown]
# ## The sensitivity analyses of appendix A.3
#
# ### Fifty orderings

# %% [hidden]
orderings = gains(main).query("method == 'NSAVE'")
orderings_table(orderings)
figures.orderings(orderings)

# %% [markdown]
# Seeds 0 to 49 give a median of 0.114, against the paper's 0.130. A median of 50 orderings has a
# standard deviation of about 0.006, and both are within two of those from 0.124, our median of
# 2,000. So the two agree, and both show that one ordering says little: it gives anything from 0.06
# to 0.20.
#
# ### Twenty-seven tunings
#
# The paper varies three tuning constants under its one ordering. We do so under each of ours.

# %%
grid = {"n_initial": [70, 100, 130], "scale_window": [20, 30, 50], "refit_every": [1, 5, 10]}
tunings = ope.sensitivity(ope.NSAVE, data, grid, seeds=FEW, **PROTOCOL)

# %% [hidden]
estimates = by_seed(tunings, list(grid), "estimate")
compare_range("Improvement over the 27 tunings", estimates, "estimate", paper.TUNINGS)
positive = (by_seed(tunings, list(grid), "lower_bound") > 0).all(axis=1)
print(f"All 27 lower bounds are above 0 in {positive.sum()} of {len(positive)} orderings.")
figures.settings(tunings, "NSAVE, by tuning", span=paper.TUNINGS)

# %% [markdown]
# The paper's range is an ordinary one, and the ordering matters more than the tuning. Its finding
# that all 27 lower bounds are positive holds for about four orderings in five.
#
# ### State, period and discount
#
# The paper changes one thing at a time, under its one ordering.

# %%
variants = {
    "primary": data,
    "core16": ope.datasets.drinkless_episodes(trial, state="core16"),
    "days 8-30": ope.datasets.drinkless_episodes(trial, days=(8, 30)),
    "days 21-30": ope.datasets.drinkless_episodes(trial, days=(21, 30)),
}
by_data = ope.sensitivity(ope.NSAVE, variants, seeds=SOME, **PROTOCOL)
by_gamma = ope.sensitivity(
    ope.NSAVE, data, {"gamma": [0.5, 0.8]}, seeds=SOME, preset="paper-drinkless"
)

# %% [hidden]
structure = pd.concat(
    [
        by_data.assign(analysis=by_data["data"]),
        by_gamma.assign(analysis=by_gamma["gamma"].map("gamma {}".format)),
    ]
)
estimates = by_seed(structure, "analysis", "estimate")
compare("Improvement", estimates, paper.STRUCTURE)
compare("Its lower bound", by_seed(structure, "analysis", "lower_bound"), paper.STRUCTURE_BOUNDS)
changes = estimates.drop(columns="primary").sub(estimates["primary"], axis=0)
reported = {k: v - paper.STRUCTURE["primary"] for k, v in paper.STRUCTURE.items() if k in changes}
compare("Change from the primary analysis, under the same ordering", changes, reported)
title = "NSAVE, by state, period and discount"
figures.settings(structure, title, points=paper.STRUCTURE, by="analysis")

# %% [markdown]
# The periods and discounts agree with the paper. A larger gamma adds up more days, so it gives a
# larger improvement even if the gain per day is the same.
#
# The paper's `core16` estimate is lower than 97% of ours, and it reads the fall from 0.095 to 0.047
# as an effect of the state. Under its protocol we find no typical fall: the median change is about
# 0, and about one ordering in six falls as far by chance. (Our default, below, does give less with
# `core16`.)
#
# ### Shrinkage of sparse cells

# %%
learners = {
    f"{moves}, {rewards}": ope.TabularLearner(transition_shrinkage=moves, reward_shrinkage=rewards)
    for moves in (2.5, 5, 10)
    for rewards in (4, 8, 16)
}
shrunk = ope.sensitivity(ope.NSAVE, data, {"learner": learners}, seeds=FEW, **PROTOCOL)

# %% [hidden]
bounds = by_seed(shrunk, "learner", "lower_bound")
compare_range("Lower bound over the 9 shrinkages", bounds, "lower bound", paper.SHRINKAGE)
figures.shrinkage(shrunk)

# %% [markdown]
# This agrees with the paper: shrinkage moves the bound far less than the ordering does.
#
# ### Temperature of the smoothed policy

# %%
beta = ope.SmoothedValue(data, **PROTOCOL).fit().options["beta"]
betas = {f"{times} x": times * beta for times in (0.5, 1, 2, 4)}
smoothed = ope.sensitivity(ope.SmoothedValue, data, {"beta": betas}, seeds=SOME, **PROTOCOL)

# %% [hidden]
splits = by_seed(smoothed, "beta", "estimate")
splits["hard greedy"] = by_seed(main, "method", "estimate")["Hard greedy"]
spread = {"mean, seeds 0-19": splits.head(20).mean(), "sd, seeds 0-19": splits.head(20).std()}
spread |= {f"mean of {len(splits)}": splits.mean(), f"sd of {len(splits)}": splits.std()}
show("Improvement over splits", pd.DataFrame(spread))
means = splits[list(betas)].groupby(np.arange(len(splits)) // 20).mean()
title = "Mean of 20 splits, over the 4 temperatures"
compare_range(title, means, "mean", paper.TEMPERATURES, unit="set")
figures.settings(smoothed, "Smoothed policy, by inverse temperature", span=paper.TEMPERATURES)

# %% [markdown]
# The pattern agrees: the temperature matters little, and smoothing steadies the estimate, though
# less so as the policy nears the greedy one. Our means are about 0.003 higher than the paper's,
# whose smallest is just below that of all ten of our sets.
#
# ## The default analysis
#
# Without a preset, NSAVE gives every day equal weight in the score, averages 20 orderings, and
# corrects its limits for skewness, which matters with rare rewards.

# %%
results = ope.NSAVE(data, gamma=0.7).fit()
print(results.summary())

# %%
default = ope.sensitivity(ope.NSAVE, variants, seeds=FEW[:20], gamma=0.7)

# %% [hidden]
both = pd.concat([by_data.assign(protocol="paper's"), default.assign(protocol="default")])
rows = gains(both).eval("width = upper - lower")
table = rows.groupby(["protocol", "data"], sort=False).agg(
    seeds=("seed", "size"),
    mean=("estimate", "mean"),
    sd_over_seeds=("estimate", "std"),
    mean_width=("width", "mean"),
    least_lower_bound=("lower_bound", "min"),
)
show("Improvement", table)
stamp(results.plot("path").figure)

# %% [markdown]
# The default's answer hardly depends on the seed, and in the primary analysis its interval is about
# a quarter narrower. Its lower bound is positive for every state, period and seed here. The two
# protocols differ most with `core16`. The step weights account for that: the paper's are
# discounted, so its estimate rests mostly on the first few days.

# %%
grid = {"weighting": ["uniform", "discounted"]}
weighted = ope.sensitivity(ope.NSAVE, variants["core16"], grid, seeds=FEW[:10], gamma=0.7)
show("Mean improvement with core16", gains(weighted).groupby("weighting")[["estimate"]].mean())

# %% [markdown]
# ### Is tailoring needed?
#
# The improvement is over a randomization that sent nothing on 40% of days. A fairer comparator is a
# rule that ignores the state.

# %%
always_new = ope.PolicyValue(data, "new", gamma=0.7).fit()
show("Improvement", always_new.to_frame().loc["improvement", ["estimate", "lower", "upper"]])

# %% [markdown]
# On this trial, always sending the new message is estimated to do as well as the learned rules. The
# [tailoring vignette](tailoring.md) tests that properly.
#
# ## What the diagnostics say

# %%
show("Overlap", results.diagnostics().overlap)

# %% [markdown]
# Overlap is good. In most decisions the two best actions are within two standard errors, as the
# paper also finds, so the learned rule is one of many that are about as good.
#
# The Markov check rejects firmly: among people in the same state, those who opened the app more in
# the past go on to do better. The paper does not test this.
#
# ### Engagement falls over the month

# %% [hidden]
names = {"before_8pm": "before 8 pm", "primary_outcome": "8 to 9 pm (the reward)"}
daily = trial.groupby("days_since_download")[list(names)].mean().rename(columns=names)
show("Share who opened the app", daily.loc[[1, 8, 15, 22, 30]].rename_axis("day"))
figures.engagement(daily)

# %%
periods = {
    "history18, days 15-30": data,
    "history18, days 4-30": ope.datasets.drinkless_episodes(trial, days=(4, 30)),
    "core16, days 15-30": variants["core16"],
    "core16, days 2-30": ope.datasets.drinkless_episodes(trial, "core16", days=(2, 30)),
}
checks = {
    name: ope.NSAVE(episodes, gamma=0.7).fit().diagnostics().checks
    for name, episodes in periods.items()
}

# %% [hidden]
verdicts = {}
for name, rows in checks.items():
    strongest = rows.sort_values("p_value").groupby("check").first()
    time, markov = strongest.loc["time-homogeneity"], strongest.loc["Markov property"]
    verdicts[name] = {
        "time: p": f"{time['check_p_value']:.2g}",
        "strongest trend": f"{time['outcome']} {'rises' if time['slope'] > 0 else 'falls'}",
        "Markov: p": f"{markov['check_p_value']:.2g}",
    }
show("Checks of the assumptions", pd.DataFrame(verdicts).T)

# %% [markdown]
# Engagement falls within days 15 to 30 too, so the states are not stationary, as the paper
# assumes. Our default does not need them to be. It needs what follows a given state and action to
# stay the same, and that is what the check tests. A fall that is only people moving into less
# engaged states passes it.
#
# Each state needs some past days, so the whole month is days 4 to 30, or 2 to 30. There the check
# rejects firmly with `core16`, which remembers one day, so the fall shows directly. With
# `history18` the evidence is weak, and has the other sign: the state absorbs the fall, and people
# in a given state do slightly better later on. Lasting differences between people could cause that,
# since those still engaged late in the month are the keenest.
#
# So neither state holds all that matters, and no interval so far allows for the bias that this may
# cause. There are two remedies.
#
# ## After a failed Markov check
#
# ### A horizon
#
# Suppose that the trial ran as it did up to some day, and then followed the learned rules for H
# days. The gain over those days [rests on the randomization alone](../horizon.md).

# %%
repeats = 2 if QUICK else 20
plan = {"gamma": 0.7, "n_repeats": repeats}
horizons = ope.sensitivity(ope.NSAVE, data, {"horizon": [1, 2, 3, 5]}, seeds=[0], **plan)
columns = ["estimate", "lower", "upper", "model", "model_p_value", "effective_windows"]
show("Improvement", gains(horizons).set_index("horizon")[columns])
stamp(horizons.plot().figure)

# %% [markdown]
# Each further day divides the effective sample size by about three, so the interval at five days is
# not to be trusted, and its fit warns. At two and three days the Markov model predicts more than
# the randomization shows, which again speaks against it.
#
# ### A richer state
#
# The check found that earlier openings still matter. So we add each participant's share of days
# with an opening so far: first in three levels, then as a number.

# %%
days = ope.datasets.drinkless_states(trial, days=(4, 30))
days = ope.add_history(days, id="ID", time="day", means=["opened"]).query("day >= 15")
days["habit"] = pd.cut(days["opened_mean"], [-1, 0, 0.15, 1], labels=["never", "seldom", "often"])
state = ["before_8pm", "days_engaged", "days_notified"]
roles = {"id": "ID", "time": "day", "action": "message", "reward": "opened"}
roles["behavior"] = {"none": 0.4, "new": 0.3, "standard": 0.3}
richer = {
    "history18": data,
    "with three levels": ope.Episodes.from_frame(days, state=[*state, "habit"], **roles),
    "with the number": ope.Episodes.from_frame(days, state=state, features="opened_mean", **roles),
}
fits = {name: ope.NSAVE(one, gamma=0.7, n_repeats=repeats).fit() for name, one in richer.items()}

# %% [hidden]
rows = {}
for name, fit in fits.items():
    found = fit.diagnostics().checks.query("check == 'Markov property'")["check_p_value"].min()
    gain = fit.to_frame().loc["improvement", ["estimate", "lower", "upper"]]
    rows[name] = {**gain, "Markov: p": f"{found:.1g}"}
show("Improvement, with no horizon", pd.DataFrame.from_dict(rows, orient="index"))

# %% [markdown]
# Three levels are not enough, and the number passes the check. A pass is no proof, and we tried
# more than one state, but the long-run estimate stays near 0.13 throughout.
#
# ### What a trial statistician may conclude
#
# - **By the randomization alone,** the learned rules bring more openings in the hour after the
#   decision than the trial's own schedule does: about 0.03 more on one day, against about 0.07
#   under that schedule. The gain holds over two and three days.
# - **Beyond three or four days the randomization alone says little.** The long-run gain of about
#   0.13 rests on a model, which a richer state makes more believable.
# - **None of this shows that tailoring helps.** That schedule sent nothing on 40% of days, and
#   [always sending does as well](tailoring.md).
