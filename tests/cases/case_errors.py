"""The distance of a result from a case's reference values."""

import json

import pandas as pd

from rsnb.files.bundled import folder


def reference(name):
    values = json.loads((folder("paper_cases") / name / "reference.json").read_text())
    return values["pf"], pd.DataFrame(values["indices"]).T


def errors(result, pf, indices):
    """Relative for pf, absolute for total, and otherwise relative to the column's largest entry."""
    scales = indices.abs().max()
    scales["total"] = 1
    for name in ("mean_sensitivity", "std_sensitivity"):
        scales[name] = max(scales[name], pf * (1 - pf))
    gaps = (result.indices.set_axis(indices.index) - indices).abs().max(skipna=False) / scales
    return pd.Series({"pf": abs(result.pf / pf - 1), **gaps[result.indices.columns]})
