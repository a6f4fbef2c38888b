"""Where a draft can come from: pasted cells, an uploaded file, or a template."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import PurePath

from rsnb.errors import ProblemError
from rsnb.files.dictionaries import MODEL_FIELDS, from_dict
from rsnb.files.input_table import parse_inputs
from rsnb.files.problem_file import parsed
from rsnb.problem.problem import Problem
from rsnb.tables.spelling import folded
from rsnb.widgets.draft import Draft
from rsnb.widgets.entries import Entry

TEMPLATES = {"beam": "Floor beam", "wall": "Retaining wall", "dike": "Dike"}


def template(name: str) -> Problem:
    return harmless_problem(files(__package__).joinpath("templates", f"{name}.toml").read_bytes())


def read(old: Draft, content: bytes | str, name: str) -> Draft:
    """The draft that a problem file makes, or that a table of inputs makes of the old one."""
    if isinstance(content, bytes) and PurePath(name).suffix.lower() == ".toml":
        draft, notes = Draft(harmless_problem(content)), list[str]()
    else:
        inputs, notes = parse_inputs(content, name)
        # A table of other inputs starts afresh, lest the last problem's threshold or fuzziness go unnoticed.
        names = {entry["name"] for entry in old.tables["inputs"]}
        typed = not old.first_formula or old.model["formula"] != old.first_formula
        related = not old.valid or 2 * len(names & set(inputs)) > len(inputs)
        draft = Draft()
        if names == set(inputs) or old.code is not None or (typed and related):
            draft = old.restored(old.state() | {"moves": {}})
            draft.first_formula = old.first_formula
        draft.tables["inputs"] = [Entry.of(marginal, name=key) for key, marginal in inputs.items()]
    said = f"Read {len(draft.tables['inputs'])} inputs from {name}."
    draft.setting("source").texts = {"said": said, "notes": "\n".join(notes)}
    draft.touched = True
    return draft


def harmless_problem(data: bytes) -> Problem:
    """The problem in an uploaded file, which may neither name code to run nor a file to read."""
    fields = parsed(data)
    for key, value in fields.items():
        if folded(key) in map(folded, MODEL_FIELDS) and not isinstance(value, str):
            raise ProblemError(
                f"{key} must be a formula, because an uploaded file never runs Python or a command. If you trust "
                "the file, open it with rsnb.explore(rsnb.Problem.read(path))."
            )
        if folded(key) == "inputs" and (not isinstance(value, Mapping) or any(map(_names_file, value.values()))):
            raise ProblemError("an uploaded file must list its inputs under [inputs], not name another file.")
    return from_dict(fields)


def _names_file(table: object) -> bool:
    """Test results are the one keyword of an input that can be a table, and then it names a file."""
    return isinstance(table, Mapping) and any(isinstance(value, Mapping) for value in table.values())
