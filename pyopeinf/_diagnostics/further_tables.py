"""Whether a few units carry a subgroup's improvement, or a moderator's coefficient."""

import numpy as np
import pandas as pd

from pyopeinf._constants import moderation, thresholds
from pyopeinf._data.values import count, listing
from pyopeinf._diagnostics.few_units import largest_shares
from pyopeinf._diagnostics.support import and_others
from pyopeinf._evaluation.further_tables import FurtherTable, Inferred


def few_units_in_table(table: FurtherTable, found: Inferred, ids: pd.Index) -> list[str]:
    """A small group has few degrees of freedom by design, and Student's quantile allows for that.

    Where learned policies mostly agree with a baseline, the few that do not carry a gain next to 0.
    """
    problem, df, names = table.problem, found.df, table.improvements()
    if problem.learns and problem.baseline is not None:
        return []
    fewest = np.minimum(
        thresholds.FEWEST_DEGREES_OF_FREEDOM, moderation.DF_PER_EXPECTED_UNIT * found.expected_units
    )
    rows = [row for row in sorted(names, key=df.item) if df[row] < fewest[row]]
    if not rows:
        return []
    worst, noun = rows[0], problem.units.noun
    few = largest_shares(found.shares[worst])
    return [
        f"A few {noun}s dominate {names[worst]}: {found.shares[worst, few].sum():.0%} of its "
        f"variance comes from {count(len(few), noun)} ({ids.name} "
        f"{listing(ids[found.scored[few]])}), which leaves {df[worst]:.1f} degrees of freedom. "
        f"The interval may miss.{and_others(len(rows) - 1)} Check them for extreme values, or "
        "merge groups."
    ]
