"""Turn results into the R package's S3 object, and back."""

import json
from dataclasses import asdict, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pyopeinf._errors import DataError
from pyopeinf._inference.wald import WaldTest
from pyopeinf._interop import to_r
from pyopeinf._interop.rules import rule_object
from pyopeinf._interop.serialize import RVector, classed, texts
from pyopeinf._interop.spelling import in_r_spelling
from pyopeinf._records.diagnostics import Diagnostics
from pyopeinf._records.estimates import PAIRWISE, EstimateTable
from pyopeinf._results.frames import POLICY_PARAMETERS
from pyopeinf._results.loading import from_document
from pyopeinf._results.ratio import TEST, Ratio
from pyopeinf._results.results import Results
from pyopeinf._results.rules import rule_of
from pyopeinf._results.selection import SelectionResults

if TYPE_CHECKING:
    from pyopeinf._results.formats import EscapedSummary

FORMAT_VERSION = 4
"""Users keep these objects with saveRDS. To change or drop a field, raise the version, convert
older objects in rbridge/R/storage.R, and add a fixture to the R package's tests."""

_ALPHA = 0.05
_MOST_PAIRED = 50  # With more candidates, R asks Python for their pairs.
_PER_EPISODE = {"episodes": "<i4", "fit": "<i4", "scores": "<f8", "weights": "<f8"}


def results_object(results: Results) -> RVector:
    study, inference, optimum = results._study, results._inference, results._optimum.get()
    labels, final = study.labels, results._final.get()
    rule = rule_of(study, final)
    members = {
        "format_version": FORMAT_VERSION,
        "estimator": study.estimator,
        "simulated": study.simulated,
        "nobs": results.nobs,
        "n_transitions": study.n_transitions,
        "options": to_r.plain_value(study.options),
        "columns": {
            "state": texts(map(str, labels.state_columns)),
            "features": texts(map(str, labels.feature_columns)),
            "covariates": texts(map(str, labels.covariate_columns)),
            "action": str(labels.action_column),
            "reward": str(labels.reward_column),
            "reward_is_nonnegative": study.nonnegative_rewards,
            "are_pooled": final.pooled is not None,
            "policy_reads_covariates": final.reads_covariates,
        },
        "action_labels": to_r.vector(labels.actions),
        **{n: to_r.named(getattr(results, n)) for n in ("params", "bse", "tvalues", "pvalues")},
        "cov_params": to_r.matrix(results.cov_params()),
        "skew": to_r.vector(inference.skew),
        "df": to_r.vector(inference.df),
        "optimum_draws": None if isinstance(optimum, str) else to_r.array(optimum),
        "optimum_refusal": in_r_spelling(optimum) if isinstance(optimum, str) else None,
        **{n: to_r.frame(getattr(results, n)) for n in ("policy", "q_values")},
        "rule": None if isinstance(rule, str) else rule_object(rule),
        "importance": to_r.plain_value(final.importance),
        "scores": to_r.frame(results.scores),
        "by_repeat": to_r.frame(to_r.counted_from_one(results.by_repeat)),
        "diagnostics": _diagnostics(results._diagnostics.get()),
        "warnings": texts(map(in_r_spelling, results._warnings())),
        "summary": summary_object(results, _ALPHA),
        "plot_data": _plot_data(results),
        "further": _further(results),
    }
    classes = ["opeinf_results"]
    if isinstance(results, SelectionResults):
        members |= _selection(results)
        classes.insert(0, "opeinf_selection")
    return classed(members | {"document": _document(results)}, *classes)


def summary_object(results: Results, alpha: float) -> RVector:
    report = cast("EscapedSummary", results.summary(alpha)).reworded(in_r_spelling)
    members = {
        "coefficients": to_r.frame(results.to_frame(alpha)),
        "text": report.as_text(),
        "html": report.as_html(),
        "latex": report.as_latex(),
    }
    return classed(members, "opeinf_summary")


def ratio_object(ratio: Ratio) -> RVector:
    test = {name: ratio[name] for name in TEST}
    return to_r.named(ratio).having(test | {"class": texts(["opeinf_ratio", "numeric"])})


def restore(document: dict[str, Any]) -> Results:
    """Rebuild the results that an S3 object's `document` holds."""
    try:
        results = from_document(json.loads(document["json"]), "This object")
        runs = tuple(
            replace(run, **{name: _unpacked(arrays, name) for name in _PER_EPISODE})
            for run, arrays in zip(results._runs, document["runs"], strict=True)
        )
    except DataError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise DataError(f"These results are damaged ({error!r}). Fit again.") from None
    return replace(results, _runs=runs)


def _document(results: Results) -> dict[str, Any]:
    """Return the JSON of `save`, with the per-episode arrays beside it.

    To compress those would take longer than the fit, and saveRDS will do so anyway.
    """
    empty: dict[str, Any] = dict.fromkeys(_PER_EPISODE)
    light = replace(results, _runs=tuple(replace(run, **empty) for run in results._runs))
    return {
        "json": json.dumps(light._document(), allow_nan=False).encode("ascii"),
        "runs": [
            {
                name: np.ascontiguousarray(getattr(run, name), dtype).data.cast("B")
                for name, dtype in _PER_EPISODE.items()
            }
            for run in results._runs
        ],
    }


def _unpacked(arrays: dict[str, Any], name: str) -> Any:
    values = np.frombuffer(arrays[name], _PER_EPISODE[name])
    return values.reshape(-1, len(arrays["fit"]) // 4) if values.dtype.kind == "f" else values


def _diagnostics(diagnostics: Diagnostics) -> RVector:
    diagnostics = replace(diagnostics, notes=tuple(map(in_r_spelling, diagnostics.notes)))
    names = [field.name for field in fields(diagnostics) if not field.name.startswith("_")]
    members = {name: to_r.plain_value(getattr(diagnostics, name)) for name in names}
    return classed(members | {"text": repr(diagnostics)}, "opeinf_diagnostics")


def _further(results: Results) -> dict[str, Any]:
    """Return the parts that only some studies have, for R's methods to read without Python."""
    study = results._study
    return {
        "estimates": {name: _estimates(table) for name, table in results._tables.items()},
        "diagnostics": to_r.plain_value(results._diagnostics.get()._tables),
        "clusters": None if study.clusters is None else to_r.vector(study.clusters),
        "roles": {role: texts(map(str, names)) for role, names in study.roles.items()},
        "price": results._final.get().price,
    }


def _estimates(table: EstimateTable) -> dict[str, Any]:
    """The numbers have the names of the results' own, so the same code can take their limits."""
    inference = table.inference
    numbers = {
        "params": inference.estimate,
        "bse": inference.se,
        "tvalues": inference.t_statistic(),
        "pvalues": inference.p_value(),
        "cov_params": inference.covariance(),
        "skew": inference.skew,
        "df": inference.df,
    }
    keys = texts(to_r.label_text(name) for name in table.rows.index.names)
    return to_r.plain_value({"rows": table.rows, "keys": keys, **numbers, "details": table.details})


def _selection(results: SelectionResults) -> dict[str, Any]:
    selected = {
        parameter: to_r.frame(results.selected_conf_int(parameter=parameter), index="policy")
        for parameter in POLICY_PARAMETERS
    }
    pairs = {}
    if len(results._candidates) <= _MOST_PAIRED:
        table = to_r.frame(results.to_frame(table=PAIRWISE))
        pairs = {"pairwise": table, "test": wald_object(results._test(PAIRWISE))}
    return {
        "winners": texts(results.winners),
        "improvements": to_r.frame(results.improvements, index="policy"),
        "selected_95": selected | {"plausibly_optimal": texts(results.plausibly_optimal())} | pairs,
    }


def wald_object(test: WaldTest | str) -> Any:
    return to_r.plain_value(test if isinstance(test, str) else asdict(test))


def _plot_data(results: Results) -> dict[str, Any]:
    table = partial(results._plot_table, alpha=_ALPHA)
    parts: dict[str, Any] = {
        "intervals": to_r.frame(table("intervals")),
        "actions": to_r.matrix(table("actions").astype(float)),
    }
    if layout := results._policy_layout():
        parts["layout"] = to_r.plain_value(vars(layout))
    else:
        parts["policy"] = to_r.matrix(table("policy").astype(float))
    if not isinstance(results, SelectionResults):
        parts["path"] = to_r.frame(to_r.counted_from_one(table("path")))
    return parts
