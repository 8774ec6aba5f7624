# %% [markdown]
# # Do messages work, for whom, and when?
#
# This is the primary and the moderator analysis of the [Drink Less trial](../datasets.md) (Bell et
# al. 2023), from its file to the tables and figures of a paper. At 8 pm on each of 30 days, 349
# people got a message with probability 0.6. The outcome is opening the app within the hour. The
# text describes the real trial, which needs `PYOPEINF_DRINKLESS`.

# %%
import numpy as np
from _trial import QUICK, load_trial, show, stamp

import pyopeinf as ope

trial = load_trial().rename(columns={"days_since_download": "day", "primary_outcome": "opened"})
trial["week"] = np.minimum((trial["day"] - 1) // 7 + 1, 4)  # The last has nine days.
data = ope.Episodes.from_frame(
    trial,
    id="ID",
    time="day",
    action="treatment",
    reward="opened",
    treatment_probability=0.6,
    covariates=["before_8pm", "week"],
    last_row="decision",
)


def effect(**question):
    options = {"baseline": 0, "horizon": 1, "n_repeats": 2 if QUICK else 20}
    return ope.PolicyValue(data, 1, **options, **question).fit()


COLUMNS = ["estimate", "std_error", "lower", "upper", "p_value"]

# %% [markdown]
# ## The primary analysis
#
# "Always send" minus "never send", over one decision point, is the causal excursion effect.
# Everyone was available every day here. Otherwise, give that column as `available` and as `among`.

# %%
primary = effect(link="log")
show("Probability of opening the app", primary.to_frame()[COLUMNS])
relative = np.exp(primary.to_frame(table="moderation")[["estimate", "lower", "upper"]])
show("Relative risk", relative)

# %% [markdown]
# A message makes an opening about three and a half times as likely.
#
# ## Does the effect decline over time?

# %%
by_day = effect(moderators="day + before_8pm", link="log")
show("Log relative risk", by_day.to_frame(table="moderation")[COLUMNS])
print(by_day.wald_test("moderation"))
stamp(by_day.plot("moderation").figure)

# %% [markdown]
# As a ratio, the effect shows no clear change with the day, or with having used the app earlier
# that day. As a difference it does decline, since openings become rarer with or without a message.

# %%
by_week = effect(subgroups="week")
groups = by_week.to_frame(table="subgroups").xs("improvement", level="parameter")
show("Difference in the probability of opening the app", groups[[*COLUMNS, "decisions"]])
print(by_week.wald_test("subgroups"))
stamp(by_week.plot("subgroups").figure)

# %% [markdown]
# ## Delayed effects

# %%
whole = effect(later_outcomes=3)
lags = whole.to_frame(table="outcomes").xs("improvement", level="parameter")
show("Effect on that day and the next three", lags[COLUMNS])
show("Their sum", whole.to_frame().loc[["improvement"], COLUMNS])

# %% [markdown]
# The next three days show no clear effect. Choose the moderators and the number of days before you
# see the outcomes: the intervals are not adjusted for multiple comparisons.
