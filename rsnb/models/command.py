"""The description of an external solver."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from rsnb import checks
from rsnb.errors import ProblemError

PLACEHOLDER = re.compile(rb"\{\{[ \t]*([^\s{}:]+)[ \t]*(?::[ \t]*([0-9]{1,2})[ \t]*)?\}\}")
FORMATTED = re.compile(rb"\{\{[ \t]*([^\s{}:]+)[ \t]*:[^{}\n]*\}\}")
NARROWEST_FIELD = 8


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
        if self.output is not None:
            output = PurePath(checks.text("output", self.output))
            if output.is_absolute() or ".." in output.parts:
                raise ProblemError(f"output must be a file in the run's own folder; got {self.output!r}.")
        if self.pattern is not None:
            try:
                groups = re.compile(checks.text("pattern", self.pattern)).groups
            except (re.error, OverflowError, RecursionError) as error:
                raise ProblemError(f"pattern must be a regular expression; {error}.") from None
            if not groups:
                raise ProblemError(f"pattern needs a group in brackets around the number; got {self.pattern!r}.")
        if self.match is not None:
            checks.one_of("match", self.match, ("first", "last"))
        if self.timeout is not None:
            checks.positive("timeout", self.timeout)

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


def _words(field: str, values: object) -> tuple[str, ...]:
    return tuple(
        checks.text(f"each entry of {field}", os.fspath(value) if isinstance(value, os.PathLike) else value)
        for value in checks.listed(field, values)
    )
