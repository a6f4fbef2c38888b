"""The description of an external solver."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from rsnb import checks
from rsnb.errors import ProblemError

PLACEHOLDER = re.compile(rb"\{\{[ \t]*([^\s{}:]+)[ \t]*(?::[ \t]*([0-9]{1,2})[ \t]*)?\}\}")
FORMATTED = re.compile(rb"\{\{[ \t]*([^\s{}:]+)[ \t]*:[^{}\n]*\}\}")
NARROWEST_FIELD = 8
READING = ("output", "pattern", "match")  # the keys that say where a value stands


@dataclass(frozen=True, kw_only=True)
class Command:
    """A solver that is run once a point, without a shell, in a fresh folder that holds the templates.

    `{{name}}` in a template or an argument becomes the input's value in at most 20 characters, and `{{name:8}}`
    the value in exactly 8. The result is the first group of `pattern` in the file `output`, or by default in
    standard output. Several matches are an error unless `match` is "first" or "last". Without a `pattern` the
    output must be one number. `timeout` is in seconds.
    """

    run: Sequence[str | os.PathLike[str]]
    templates: Sequence[str | os.PathLike[str]] = ()
    output: str | None = None
    pattern: str | None = None
    match: str | None = None
    timeout: float | None = None
    outputs: Mapping[str, str | Mapping[str, str]] | None = None

    def __post_init__(self) -> None:
        run = _words("run", self.run)
        if not run:
            raise ProblemError('run must name a program, such as ["ccx", "-i", "beam"]; got an empty list.')
        templates = tuple(os.path.abspath(path) for path in _words("templates", self.templates))
        names = [PurePath(path).name for path in templates]
        if len(set(names)) < len(names):
            raise ProblemError(f"templates share one folder, so their file names must differ; got {names}.")
        object.__setattr__(self, "run", (locate(run[0], Path.cwd(), names), *run[1:]))
        object.__setattr__(self, "templates", templates)
        _check_reading(self.output, self.pattern, self.match)
        if self.outputs is not None:
            if self.pattern is not None:
                raise ProblemError("give pattern for one value or outputs for several, not both.")
            object.__setattr__(self, "outputs", _checked_outputs(self.outputs))
        if self.timeout is not None:
            checks.positive("timeout", self.timeout)

    def describe(self) -> str:
        """The command line in a few words, without the program's folder."""
        return "command " + " ".join([Path(self.run[0]).name, *map(str, self.run[1:])])

    def names(self, inputs: Iterable[str]) -> list[str]:
        """Those of the inputs that a placeholder names, in their order."""
        known = list(inputs)
        texts = [*self.contents(known).values(), *map(os.fsencode, self.run)]
        seen = {match[1].decode() for text in texts for match in PLACEHOLDER.finditer(text)}
        return [name for name in known if name in seen]

    def contents(self, names: Iterable[str]) -> dict[str, bytes]:
        """The templates as they are now, by path, with their placeholders checked against the inputs."""
        contents = {}
        for path in map(str, self.templates):
            try:
                contents[path] = Path(path).read_bytes()
            except (OSError, ValueError) as error:
                raise ProblemError(f"templates: cannot read {path}: {error}.") from None
        known = list(names)
        texts = contents | {"run": b" ".join(map(os.fsencode, self.run))}
        found = [(place, match) for place, text in texts.items() for match in PLACEHOLDER.finditer(text)]
        for place, match in found:
            with checks.within(PurePath(place).name):
                checks.one_of("input", match[1].decode(errors="replace"), known)
                checks.whole("the width of a field", int(match[2] or NARROWEST_FIELD), NARROWEST_FIELD)
        for place, text in texts.items():
            for match in FORMATTED.finditer(PLACEHOLDER.sub(b"", text)):
                if (name := match[1].decode(errors="replace")) in known:
                    cause = f"only a width may follow the colon, as in {{{{{name}:8}}}}"
                    raise ProblemError(f"{PurePath(place).name}: {cause}; got {match[0].decode(errors='replace')}.")
        if not found:
            raise ProblemError("no template or argument holds a {{name}}, so the solver would see no input.")
        return contents


def locate(program: str, folder: Path, templates: Sequence[str]) -> str:
    """A program given by a relative path lies in `folder`, unless it is one of the templates."""
    if not os.path.dirname(program) or os.path.normpath(program) in templates:
        return program
    return os.path.join(folder, program)


def _checked_outputs(outputs: object) -> Mapping[str, str | Mapping[str, str]]:
    checked: dict[str, str | Mapping[str, str]] = {}
    for name, entry in checks.table("outputs", outputs).items():
        checks.text("each name in outputs", name)
        with checks.within(f"outputs.{name}"):
            given = entry if isinstance(entry, Mapping) else {"pattern": checks.text("pattern", entry)}
            keyed = {checks.one_of("key", key, READING): value for key, value in given.items() if value is not None}
            if not keyed.keys() & {"pattern", "output"}:
                raise ProblemError("give a pattern, or an output file that holds the number alone.")
            _check_reading(**keyed)
        checked[name] = entry if isinstance(entry, str) else checks.FrozenDict(keyed)
    if not checked:
        raise ProblemError("outputs must name at least one value; got an empty table.")
    return checks.FrozenDict(checked)


def _check_reading(output: str | None = None, pattern: str | None = None, match: str | None = None) -> None:
    if output is not None:
        _check_file("output", output)
    if pattern is not None:
        try:
            groups = re.compile(checks.text("pattern", pattern)).groups
        except (re.error, OverflowError, RecursionError) as error:
            raise ProblemError(f"pattern must be a regular expression; {error}.") from None
        if not groups:
            raise ProblemError(f"pattern needs a group in brackets around the number; got {pattern!r}.")
    if match is not None:
        checks.one_of("match", match, ("first", "last"))


def _check_file(field: str, name: str) -> None:
    path = PurePath(checks.text(field, name))
    if path.anchor or ".." in path.parts:
        raise ProblemError(f"{field} must be a file in the run's own folder; got {name!r}.")


def _words(field: str, values: object) -> tuple[str, ...]:
    return tuple(
        checks.text(f"each entry of {field}", os.fspath(value) if isinstance(value, os.PathLike) else value)
        for value in checks.listed(field, values)
    )
