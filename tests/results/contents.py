"""All that a user can read from results, as plain data."""

import contextlib

import numpy as np
import pandas as pd

import pyopeinf as ope

TABLES = ["policy", "q_values", "scores", "history", "policy_history", "by_repeat"]
REPORTS = ["overlap", "action_shares", "sparse_cells", "action_gaps", "stability", "checks"]


def _label(value):
    """The fixtures hold NumPy's integers as NumPy 2 shows them. NumPy 1 leaves out the type."""
    return f"np.{value.dtype}({value})" if isinstance(value, np.integer) else repr(value)


def _plain(table):
    table = pd.DataFrame(table)
    numbers = table.select_dtypes("number").astype(float)
    labels = table.drop(columns=numbers.columns).reset_index(allow_duplicates=True)
    return {
        "labels": [[_label(x) for x in column] for column in [table.columns, *labels.T.values]],
        "numbers": numbers.to_numpy().ravel().tolist(),
    }


def contents(results):
    tables = {name: getattr(results, name) for name in TABLES}
    tables |= {name: getattr(results.diagnostics(), name) for name in REPORTS}
    tables |= {"frame": results.to_frame(alpha=0.1), "covariance": results.cov_params()}
    tables["predict"] = results.predict(results.policy.index.to_frame(index=False), "q")
    with contextlib.suppress(ope.NotAvailableError):
        tables["optimum"] = results.optimum_interval(alpha=0.1)
    with contextlib.suppress(ope.NotAvailableError):
        tables["importance"] = results.importance
    if isinstance(results, ope.SelectionResults):
        tables["winner"] = results.selected_conf_int("conditional")
    if results.options.get("horizon"):
        tables["model_check"] = results.diagnostics().model_check
    facts = [repr(item) for item in (*results.options.items(), *results.diagnostics().notes)]
    if results.options.get("policy_class"):
        tables["splits"], facts = results.rule.splits, [*facts, str(results.rule)]
    plain = {name: _plain(table) for name, table in tables.items()}
    return plain | {"facts": {"labels": facts, "numbers": [results.nobs]}}


def assert_same_contents(actual, expected, rtol=0.0):
    assert actual.keys() >= expected.keys()
    for name, table in expected.items():
        assert actual[name]["labels"] == table["labels"], name
        np.testing.assert_allclose(actual[name]["numbers"], table["numbers"], rtol, err_msg=name)
