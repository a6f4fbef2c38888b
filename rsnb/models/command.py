"""The description of an external solver."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.errors import ProblemError
from rsnb.models.decks import PLACEHOLDER, as_text, rounding_cautions

FORMATTED = re.compile(rb"\{\{[ \t]*([^\s{}:]+)[ \t]*:[^{}\n]*\}\}")
NARROWEST_FIELD = 8
READING = ("output", "pattern", "match")  # the keys that say where a value stands


@dataclass(frozen=True, kw_only=True)
class Command:
    r"""A solver that is run once a point, without a shell, in a fresh folder that holds the templates.

    `{{name}}` in a template or an argument becomes the input's value in at most 20 characters, `{{name:8}}` the
    value in exactly 8, and `{{name:8 nastran}}` the same in Nastran's compact form, such as ``-.1235-9``.

    Parameters
    ----------
    run : list of str or path
        The program and its arguments.
    templates : list of str or path, optional
        Files to copy into the folder. Binary files are copied as they are.
    output : str, optional
        The file that holds the result; by default the standard output.
    pattern : str, optional
        A regular expression whose first group is the whole number. Without it the output must be one number.
    match : {"first", "last"}, optional
        Which match counts. Without it, several matches are an error.
    timeout : float, optional
        Seconds, after which the run has failed and its processes are ended.
    outputs : mapping, optional
        Instead of `pattern`, several values by name. An entry is a pattern, or a mapping with `pattern` and its own
        `output` and `match`, which are by default the command's.
    wait_for : str, optional
        A file that appears once the solver has finished, for a command that returns sooner. It needs `timeout`.

    Examples
    --------
    >>> solver = Command(
    ...     run=["beam", "--load", "{{q}}"],
    ...     outputs={"stress": r"MAX STRESS +(\S+)", "sag": {"output": "beam.out", "pattern": r"U2 = (\S+)"}},
    ... )
    >>> solver.names(["q", "fy"])
    ['q']
    """

    run: Sequence[str | os.PathLike[str]]
    templates: Sequence[str | os.PathLike[str]] = ()
    output: str | None = None
    pattern: str | None = None
    match: str | None = None
    timeout: float | None = None
    outputs: Mapping[str, str | Mapping[str, str]] | None = None
    wait_for: str | None = None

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
        if self.wait_for is not None:
            _check_file("wait_for", self.wait_for)
            if self.timeout is None:
                raise ProblemError("wait_for needs a timeout, since a solver that crashes never writes the file.")

    def describe(self) -> str:
        """The command line in a few words, without the program's folder."""
        return "command " + " ".join([Path(self.run[0]).name, *map(str, self.run[1:])])

    def names(self, inputs: Iterable[str]) -> list[str]:
        """Those of the inputs that a placeholder names, in their order."""
        known = list(inputs)
        texts = [*map(as_text, self.contents(known).values()), *map(os.fsencode, self.run)]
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
        texts = {path: as_text(data) for path, data in contents.items()}
        texts["run"] = b" ".join(map(os.fsencode, self.run))
        found = [(place, match) for place, text in texts.items() for match in PLACEHOLDER.finditer(text)]
        for place, match in found:
            with checks.within(PurePath(place).name):
                checks.one_of("input", match[1].decode(errors="replace"), known)
                checks.whole("the width of a field", int(match[2] or NARROWEST_FIELD), NARROWEST_FIELD)
        for place, text in texts.items():
            for match in FORMATTED.finditer(PLACEHOLDER.sub(b"", text)):
                if (name := match[1].decode(errors="replace")) in known:
                    cause = f"only a width may follow the colon, as in {{{{{name}:8}}}} or {{{{{name}:8 nastran}}}}"
                    raise ProblemError(f"{PurePath(place).name}: {cause}; got {match[0].decode(errors='replace')}.")
        if not found:
            raise ProblemError("no template or argument holds a {{name}}, so the solver would see no input.")
        return contents


def deck_cautions(command: Command, inputs: Mapping[str, Distribution | float]) -> Iterator[str]:
    """Sentences on values that would reach the solver too coarsely, or not at all."""
    contents = command.contents(inputs)
    yield from rounding_cautions(b" ".join([*map(as_text, contents.values()), *map(os.fsencode, command.run)]), inputs)
    for path, data in contents.items():
        marks = [] if as_text(data) else PLACEHOLDER.finditer(data)
        if mark := next((mark[0] for mark in marks if mark[1].decode(errors="replace") in inputs), None):
            yield f"{PurePath(path).name} is a binary file, so it is copied with its {mark.decode()} unchanged."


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
