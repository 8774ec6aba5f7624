"""Departures from a group's mean in other episodes."""

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.jit import buffer_kernel


@buffer_kernel
def from_earlier_episodes(
    values: Floats, groups: Ints, episodes: Ints, imagined: float, sums: Floats, out: Floats
) -> None:
    """out = values less their group's mean over earlier episodes, or 0 where it has none.

    Rows come episode by episode. `sums`, (groups, 2), starts at 0. Each group's mean includes so
    many imagined values of 0.
    """
    first = 0
    for stop in range(1, len(values) + 1):
        if stop < len(values) and episodes[stop] == episodes[first]:
            continue
        for row in range(first, stop):
            count = sums[groups[row], 0] + imagined
            out[row] = values[row] - sums[groups[row], 1] / count if count > 0.0 else 0.0
        for row in range(first, stop):
            sums[groups[row], 0] += 1.0
            sums[groups[row], 1] += values[row]
        first = stop
