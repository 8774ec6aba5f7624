"""The same decisions, with a further outcome in the place of the reward."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.frames.unfollowed import all_decisions
from pyopeinf._data.log import UNSEEN


def by_outcome(data: Episodes) -> Iterator[Episodes]:
    if data._log.further_outcomes is None:
        return
    log = all_decisions(data._log, data._labels, quietly=True)
    assert log.further_outcomes is not None
    for name, values in zip(log.further_names or (), log.further_outcomes.T, strict=True):
        own = replace(
            log,
            reward=np.ascontiguousarray(values),
            main_outcome=None if np.array_equal(values, log.reward, True) else log.reward,
            n_incomplete=int(np.count_nonzero(np.isnan(values) | (log.next_state == UNSEEN))),
            further_outcomes=None,
            further_names=None,
            spare_rows=None,
            cache={},
        )
        labels = replace(data._labels, reward_column=name)
        yield Episodes(own, labels, data._ids, simulated=data._simulated)
