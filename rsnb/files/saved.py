"""Saved results: a zip archive of one JSON document and numpy arrays. Loading one runs no code.

Every key of the format is written out here, so renaming a field of a class changes no file.
"""

import json
import zipfile
import zlib
from typing import Any

import numpy as np

from rsnb.errors import ProblemError
from rsnb.estimators.sample import Points, Sample
from rsnb.estimators.target import is_undefined, system_margin
from rsnb.files.archive import decoded, encoded
from rsnb.problem.rule import Rule
from rsnb.results.density import ResponseDensity
from rsnb.results.diagnostics import Diagnostic
from rsnb.results.result import Details, Evidence, Result, evidence, result_with
from rsnb.results.sentences import KINDS
from rsnb.tables import disk

FORMAT = "rsnb result"
VERSION = 2
LARGEST = 2**31  # bytes, also once unpacked

Record = dict[str, Any]


def save(result: Result, path: disk.PathLike) -> None:
    with disk.replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        document = {"format": FORMAT, "version": VERSION, "result": encoded(_written(result), archive)}
        archive.writestr("result.json", json.dumps(document, allow_nan=False), zipfile.ZIP_DEFLATED)


def load(path: disk.PathLike) -> Result:
    """The result that `Result.save` wrote, with this release or an earlier one.

    Parameters
    ----------
    path : path
        The saved file. Loading it runs no code: a function or command in it is only a description.

    Returns
    -------
    Result

    Examples
    --------
    >>> import rsnb
    >>> rsnb.analyze(rsnb.paper_case("roof_truss"), seed=1).save("truss.rsnb")
    >>> round(rsnb.load("truss.rsnb").beta, 2)
    2.87
    """
    with disk.reading(path, LARGEST) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                disk.check_size(sum(entry.file_size for entry in archive.infolist()), LARGEST, "its content")
                document = json.loads(archive.read("result.json"))
                disk.check_version(document["version"], VERSION)
                if document["format"] != FORMAT:
                    raise KeyError(FORMAT)
                record = decoded(document["result"], archive)
            return _read(_from_version_1(record) if document["version"] == 1 else record)
        except ProblemError:
            raise
        except (
            zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, AttributeError,
            RuntimeError, MemoryError,
        ) as error:  # fmt: skip
            raise ProblemError(f"it is not a saved rsnb result, or is truncated or damaged ({error}).") from None


def _written(result: Result) -> Record:
    tables, curves, basis, settings, diagnostics = evidence(result)
    return {
        "problem": result.problem,
        "pf": result.pf,
        "pf_interval": result.pf_interval,
        "status": result.status,
        "notes": result.notes,
        "calls": result.calls,
        "method": result.method,
        "seed": result.seed,
        "details": result.details,
        "tables": tables,
        "conditionals": None if curves is None else {name: curves[name] for name in result.indices.index},
        "sample": _written_sample(basis) if isinstance(basis, Sample) else None,
        "density": _written_density(basis) if isinstance(basis, ResponseDensity) else None,
        "settings": settings,
        "diagnostics": [{"kind": each.kind, "facts": each.facts} for each in diagnostics],
    }


def _read(record: Record) -> Result:
    sample, density = record["sample"], record["density"]
    basis = _read_sample(sample) if sample else _read_density(density) if density else None
    diagnostics = [Diagnostic(each["kind"], each["facts"]) for each in record["diagnostics"] if each["kind"] in KINDS]
    return result_with(
        Evidence(record["tables"], record["conditionals"], basis, record["settings"], diagnostics),
        problem=record["problem"],
        pf=record["pf"],
        pf_interval=record["pf_interval"],
        status=record["status"],
        notes=record["notes"],
        calls=record["calls"],
        method=record["method"],
        seed=record["seed"],
        details=Details(record["details"]),
    )


def _written_sample(sample: Sample) -> Record:
    def listed(rule: Rule) -> list[Any]:
        return [rule.needed, *(listed(part) if isinstance(part, Rule) else part for part in rule.parts)]

    return {
        "problem": sample.problem,
        "scores": sample.points.scores,
        "weights": sample.points.weights,
        "replicate": sample.points.replicate,
        "margins": sample.points.modes,
        "outputs": sample.points.outputs,
        "reach": sample.reach,
        "precision": sample.precision,
        "on_error": sample.on_error,
        "modes": list(sample.modes),
        "rule": listed(sample.rule),
        "free": list(sample.free),
        "reliable": sample.reliable,
        "errors": sample.errors,
        "half_widths": sample.half_widths,
        "explored": sample.explored,
    }


def _read_sample(record: Record) -> Sample:
    def ruled(listed: list[Any]) -> Rule:
        return Rule(listed[0], tuple(ruled(part) if isinstance(part, list) else part for part in listed[1:]))

    rule, modes = ruled(record["rule"]), record["margins"]
    margins = system_margin(rule, modes, record["on_error"])
    return Sample(
        problem=record["problem"],
        points=Points(record["scores"], record["weights"], margins, record["replicate"], modes, record["outputs"]),
        reach=record["reach"],
        precision=record["precision"],
        on_error=record["on_error"],
        modes=record["modes"],
        rule=rule,
        free=record["free"],
        reliable=record["reliable"],
        errors=record["errors"],
        half_widths=record["half_widths"],
        explored=record["explored"],
    )


def _written_density(density: ResponseDensity) -> Record:
    return {
        "problem": density.problem,
        "log_values": density.log_values,
        "masses": density.masses,
        "responses": density.responses,
        "moment_slopes": density.moment_slopes,
        "reliable": density.reliable,
        "combined": density.combined,
    }


def _read_density(record: Record) -> ResponseDensity:
    keys = ("problem", "log_values", "masses", "responses", "moment_slopes", "reliable", "combined")
    return ResponseDensity(*(record[key] for key in keys))


def _from_version_1(record: Record) -> Record:
    """It had one margin a point, the largest float where there was none, and notes as text alone."""
    basis, sample = record["_basis"] or {}, None
    if points := basis.get("points"):
        margins = np.where(is_undefined(points["margins"]), np.nan, points["margins"])[None]
        errors = None if basis["errors"] is None else basis["errors"][None]
        sample = basis | points | {"margins": margins, "outputs": margins[:0], "errors": errors}
        sample |= {"modes": ["limit_state"], "rule": [1, 0], "free": [], "half_widths": basis["doubts"]}
    renamed = {key: record[f"_{key}"] for key in ("tables", "conditionals", "settings")}
    return record | renamed | {"sample": sample, "density": None if sample else basis, "diagnostics": []}
