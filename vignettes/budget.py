# %% [markdown]
# # From a pilot to the next trial
#
# In the [Drink Less trial](../datasets.md) (Bell et al. 2023), the best rule is to
# [send a message every day](tailoring.md), which no team would deploy. Here that trial is the
# pilot for an app that may send one on three days in ten. The text describes the real trial, which
# needs `PYOPEINF_DRINKLESS`.

# %%
from _trial import QUICK, load_trial, show, stamp

import pyopeinf as ope

trial = load_trial().rename(columns={"days_since_download": "day", "primary_outcome": "opened"})
trial = ope.add_history(trial, id="ID", time="day", means="opened").fillna({"opened_mean": 0})
tomorrow = trial.sort_values("day").groupby("ID").shift(-1)
trial["later_tonight"], trial["next_day"] = tomorrow["after_9pm_day_before"], tomorrow["before_8pm"]
data = ope.Episodes.from_frame(
    trial[trial["day"] < 30],  # The last day has no tomorrow.
    id="ID",
    time="day",
    state="before_8pm",
    features=["day", "opened_mean"],
    action="treatment",
    reward="opened",
    outcomes=["later_tonight", "next_day"],
    treatment_probability=0.6,
    last_row="decision",
)
options = {"horizon": 1, "baseline": 0, "n_repeats": 1 if QUICK else 20}

# %% [markdown]
# ## The gain at each budget

# %%
budgets = [0.3, 1] if QUICK else [0, 0.1, 0.2, 0.3, 0.5, 0.75, 1]
curve = ope.sensitivity(ope.NSAVE, data, {"budget": budgets}, seeds=[0], **options)
stamp(curve.plot().figure)

# %% [markdown]
# The gap between the two lines is the gain from choosing whom to message. It closes at a budget of
# 1, where everyone gets a message.
#
# ## A rule for three days in ten

# %%
results = ope.NSAVE(data, budget=0.3, policy_class=ope.Tree(), **options).fit()
COLUMNS = ["estimate", "std_error", "lower", "upper"]
show("Probability of opening the app within the hour", results.to_frame()[COLUMNS])
print(results.rule)

# %% [markdown]
# A tree of depth 2 keeps most of that gain. One leaf may be randomized, to use the rest of the
# budget. Fewer messages will also lower `opened_mean`, so watch the share that the app treats.
# `rule.to_dict()` [exports the rule](../deploying.md).
#
# ## Its side effects

# %%
effects = results.to_frame(table="outcomes").xs("improvement", level="parameter")
show("Change in the probability of opening the app at other times", effects[COLUMNS])

# %% [markdown]
# The openings that it gains are not just moved from later hours: these limits allow a loss of only
# a small part of them.
#
# ## The size of the next trial
#
# That trial will randomize only on the days that the rule picks, so three in ten are available.
# The pilot's effect on those days is the improvement divided by the share treated. Plan for half of
# it, since effects wear off, and let it differ between people by as much as its full size.

# %%
effect = results.params["improvement"] / results.params["treated"]
design = {"availability": 0.3, "effect_sd": effect, "noise_sd": (0.25 * 0.75) ** 0.5}
print(f"Effect on the days picked: {effect:.2f}")
for days in (30, 90):
    print(f"{days} days: {ope.sample_size(effect / 2, days, **design)} participants")

# %% [markdown]
# `noise_sd` is that of an outcome with a probability of a quarter. Three times the days do not save
# two thirds of the people, since more days do not average out the differences between them.
