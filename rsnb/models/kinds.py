"""The kinds of model, behind one protocol."""

import inspect
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.models.base import Model, Runner
from rsnb.models.calls import VALUE
from rsnb.models.command import Command, deck_cautions
from rsnb.models.formula import Program
from rsnb.models.python_file import FileFunction
from rsnb.models.run_table import RunTable, TableModel
from rsnb.models.solver import Solver
from rsnb.models.tokens import plain


@dataclass(frozen=True)
class PythonFile:
    """A function that a problem file names. Its file runs only when the problem is analysed."""

    path: Path
    function: str


@dataclass(frozen=True)
class Described(Model):
    """What a saved result keeps of a function, a command or a table of runs. It cannot run."""

    description: str

    def describe(self) -> str:
        return self.description

    def open(self, stack: ExitStack) -> Runner:
        raise ProblemError(
            f"a saved result keeps only a description of its model ({self.description}), which cannot run. "
            "Make the Problem again with the model itself."
        )


Written: TypeAlias = str | Callable[..., Any] | Command | RunTable | PythonFile | Described


class FormulaModel(Model):
    def __init__(self, text: str, program: Program, keys: Mapping[str, str], inputs: Sequence[str]) -> None:
        """`keys` gives the key of each output's value in the program."""
        self.text, self.program, self.keys = text, program.giving(keys.values()), keys
        self.outputs: Sequence[str] = list(keys)
        self.takes: Sequence[str] = [name for name in inputs if name in self.program.used]

    def __call__(self, /, **inputs: Any) -> Any:
        values = self.program.values(inputs)
        return values[self.keys[VALUE]] if VALUE in self.keys else {name: values[k] for name, k in self.keys.items()}

    def describe(self) -> str:
        return self.text

    def open(self, stack: ExitStack) -> Runner:
        depends = {name: self.program.giving([key]).used for name, key in self.keys.items()}
        return Runner(takes=self.takes, function=self, identity=self.text, arrays=True, threads=True, depends=depends)


class FunctionModel(Model):
    def __init__(self, function: Callable[..., Any], inputs: Sequence[str], single: bool) -> None:
        self.function = function
        self.takes: Sequence[str] = _taken(function, inputs, single)

    def describe(self) -> str:
        return f"Python function {getattr(self.function, '__name__', type(self.function).__name__)}"

    def open(self, stack: ExitStack) -> Runner:
        return Runner(takes=self.takes, function=self.function, identity=self.function, keyword=plain)


class FileModel(Model):
    def __init__(self, file: PythonFile, inputs: Sequence[str], single: bool) -> None:
        self.file, self.inputs, self.single = file, inputs, single

    def describe(self) -> str:
        return f"Python function {self.file.function} in {self.file.path.name}"

    def open(self, stack: ExitStack) -> Runner:
        try:
            function = FileFunction(self.file.path, self.file.function)
            loaded = function.load()
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}"
            raise ProblemError(f"cannot load {self.file.function} from {self.file.path}: {cause}") from error
        takes, identity = _taken(loaded, self.inputs, self.single), (function.source, function.name, loaded)
        return Runner(takes=takes, function=function, identity=identity, keyword=plain)


class CommandModel(Model):
    expensive = True

    def __init__(self, command: Command, inputs: Mapping[str, Any], single: bool) -> None:
        if single and command.outputs:
            raise ProblemError("a Command with outputs goes in model=, with modes=.")
        if not single and not command.outputs:
            raise ProblemError('a Command must name its values, as in outputs={"sag": pattern}.')
        self.command, self.inputs = command, inputs
        self.takes, self.outputs = command.names(inputs), list(command.outputs or [VALUE])

    def describe(self) -> str:
        return self.command.describe()

    def open(self, stack: ExitStack) -> Runner:
        solver = Solver(self.command, self.inputs, stack.enter_context(tempfile.TemporaryDirectory(prefix="rsnb-")))
        notes = list(deck_cautions(self.command, self.inputs))
        for note in notes:
            warnings.warn(note, stacklevel=2)  # before the runs are paid for
        return Runner(
            takes=self.command.names(self.inputs),
            function=solver,
            identity=solver.identity,
            threads=True,
            slow=True,
            timeout=self.command.timeout,
            notes=notes,
        )


def model_of(written: object, inputs: Mapping[str, Any], single: bool) -> Model:
    """For anything but a formula. A `single` one gives one number, and the others their outputs by name."""
    names = sorted(inputs, key=lambda name: not checks.is_number(inputs[name]))  # a function gets its constants first
    match written:
        case Described():
            return written
        case Command():
            return CommandModel(written, inputs, single)
        case RunTable():
            return TableModel(written, inputs, single)
        case PythonFile():
            return FileModel(written, names, single)
        case _ if callable(written):
            return FunctionModel(written, names, single)
    raise ProblemError(f"it must be a formula, a function or a Command, or a RunTable; got {checks.shown(written)}.")


def _taken(function: Callable[..., Any], inputs: Sequence[str], everything: bool) -> Sequence[str]:
    """The inputs that the function names, or all of them if it takes any keyword."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return inputs  # a compiled function may not tell
    if not everything and all(parameter.kind != parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        taken = [name for name in inputs if plain(name) in signature.parameters]
    else:
        taken = list(inputs)
    try:
        signature.bind(**dict.fromkeys(map(plain, taken)))
    except TypeError as error:
        rule = "one keyword argument an input, constants too" if everything else "inputs as keyword arguments"
        raise ProblemError(f"the function must take {rule} ({checks.some(map(plain, inputs), 12)}); {error}.") from None
    return taken
