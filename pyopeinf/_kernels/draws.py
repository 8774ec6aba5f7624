"""Sums for the test that each action was randomized independently of the earlier ones."""

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.jit import kernel


@kernel
def products_with_the_past(
    present: Floats,
    variance: Floats,
    surprise: Floats,
    offsets: Ints,
    n_lags: int,
    sign: float,
    by_episode: Floats,
) -> tuple[float, float]:
    """Multiply each `present` value by the sum of the last n_lags surprises in its episode.

    Fill by_episode with the products' sums. Return their sum of squares, and its expectation given
    the present values' `variance`. With a sign of 1 or -1, only a past of that sign counts, by its
    size.
    """
    squares = expected = 0.0
    for episode in range(len(by_episode)):
        first, past, total = offsets[episode], 0.0, 0.0
        for row in range(first, offsets[episode + 1]):
            factor = past if sign == 0.0 else sign * past if sign * past > 0.0 else 0.0
            product = present[row] * factor
            total += product
            squares += product * product
            expected += variance[row] * factor * factor
            past += surprise[row] - (surprise[row - n_lags] if row - n_lags >= first else 0.0)
        by_episode[episode] = total
    return squares, expected
