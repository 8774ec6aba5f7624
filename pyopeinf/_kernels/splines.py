"""B-splines of each feature by de Boor's recursion, and their products across the features."""

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.jit import kernel


@kernel(vectorize=True)
def fill_splines(
    features: Floats, knots: Floats, sizes: Ints, degrees: Ints, work: Floats, out: Floats
) -> None:
    """Set the features' splines side by side in `out`, which starts at 0.

    Row j of `knots` begins with those of feature j, which has `sizes[j]` splines, and repeats each
    end `degrees[j]` more times. `work` is (3, the highest degree + 1, m). The recursion runs on m
    states at once, so that the processor can do several divisions together.
    """
    below, above, nonzero = work[0], work[1], work[2]
    for start in range(0, len(features), work.shape[2]):
        n, first = min(work.shape[2], len(features) - start), 0
        for j in range(len(sizes)):
            t, degree, size = knots[j], degrees[j], sizes[j]
            spans = below[degree]  # The recursion leaves this row unused.
            for i in range(n):
                x, span = min(max(features[start + i, j], t[0]), t[size]), 0
                for k in range(degree + 1, size):
                    span += x >= t[k]
                for k in range(degree):
                    below[k, i] = x - t[np.uint64(span + 1 + k)]
                    above[k, i] = t[np.uint64(span + 1 + degree + k)] - x
                spans[i], nonzero[0, i] = span, 1.0
            for order in range(1, degree + 1):
                for i in range(n):
                    nonzero[order, i] = 0.0
                for k in range(order - 1, -1, -1):
                    left, right = below[degree - order + k], above[k]
                    lower, upper = nonzero[k], nonzero[k + 1]
                    for i in range(n):
                        rising = lower[i] * (left[i] / (left[i] + right[i]))
                        lower[i] -= rising
                        upper[i] += rising
            for i in range(n):
                row, column = out[start + i], first + int(spans[i])
                for k in range(degree + 1):
                    row[np.uint64(column + k)] = nonzero[k, i]
            first += size


@kernel
def fill_products(splines: Floats, sizes: Ints, out: Floats) -> None:
    """Multiply one spline of each feature in every way. The last feature's varies fastest."""
    for i in range(len(splines)):
        factors, row, n, stop = splines[i], out[i], np.uint64(1), splines.shape[1]
        row[0] = 1.0
        for j in range(len(sizes) - 1, -1, -1):
            stop -= sizes[j]
            for k in range(sizes[j] - 1, -1, -1):
                factor, first = factors[stop + k], np.uint64(k) * n
                for m in range(n):
                    row[first + np.uint64(m)] = factor * row[m]
            n *= np.uint64(sizes[j])
