"""What a fit warns of, and what its results print."""

import warnings

import pyopeinf as ope


def printed(results):
    return " ".join(repr(results).split())


def said(estimator):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ope.OpeWarning)
        results = estimator.fit(progress=False)
    return results, [str(one.message) for one in caught]
