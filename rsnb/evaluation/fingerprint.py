"""A digest of a model, which changes when the model is edited and stays the same from one process to the next."""

import ast
import dataclasses
import dis
import functools
import hashlib
import inspect
import os
import sysconfig
import textwrap
import types
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsnb.evaluation.python_file import FileFunction
from rsnb.evaluation.solver import Solver
from rsnb.problem.problem import Problem

LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic, os.PathLike)


def fingerprint(problem: Problem, function: Callable[..., Any]) -> str:
    """Covers what decides the model's value at a point. The laws and the threshold do not."""
    model: object = function
    if isinstance(problem._model, str):
        model = problem._model
    elif isinstance(function, FileFunction):
        model = (function.source, function.name, function.load())
    elif isinstance(function, Solver):
        model = (function.run, function.templates, function.output, function.pattern, function.match)
    inputs = {name: None if name in problem._laws else value for name, value in problem.inputs.items()}
    digest = hashlib.sha256()
    for piece in _pieces((inputs, list(problem._laws), model), {}):
        digest.update(repr(piece).encode() + b"\0")
    return digest.hexdigest()


def _pieces(value: Any, seen: dict[int, object]) -> Iterator[object]:
    if isinstance(value, PLAIN):
        yield value.item() if isinstance(value, np.generic) else value
        return
    if id(value) in seen:
        return
    # Containers count wherever they occur; only what is being walked, or is code, is passed over.
    seen[id(value)] = value
    for part in _parts(value):
        yield from _pieces(part, seen)
    yield "end"
    if not isinstance(value, types.FunctionType | type):
        del seen[id(value)]


def _parts(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        data = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
        return [value.shape, data]
    if isinstance(value, pd.DataFrame | pd.Series):
        return [value.to_numpy(), *map(list, value.axes)]
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, set | frozenset):
        return sorted(item for item in map(repr, value) if " at 0x" not in item)
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType) and _is_users(value):
        return [_source(value), value.__defaults__, value.__kwdefaults__, _captured(value)]
    if isinstance(value, type) and _is_users(value):
        return [{k: v for k, v in vars(value).items() if k[0] != "_" or _is_method(v)}, value.__bases__]
    if isinstance(value, staticmethod | classmethod | property):
        return [getattr(value, "__func__", None) or getattr(value, "fget", None)]
    if isinstance(value, np.vectorize):
        return [value.pyfunc]
    if isinstance(value, types.SimpleNamespace) or dataclasses.is_dataclass(value) or _is_users(type(value)):
        slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
        return [type(value), getattr(value, "__dict__", slots)]
    wrapped = [] if inspect.ismodule(value) else [getattr(value, "__wrapped__", None)]
    return ["" if inspect.ismodule(value) and _is_users(value) else getattr(value, "__name__", ""), *wrapped]


def _is_method(value: object) -> bool:
    return isinstance(value, types.FunctionType | staticmethod | classmethod | property)


def _is_users(value: Any) -> bool:
    if isinstance(value, types.FunctionType):
        return not value.__code__.co_filename.startswith((*LIBRARIES, "<frozen"))
    module = value if inspect.ismodule(value) else inspect.getmodule(value)
    path = getattr(module, "__file__", None)
    return not path.startswith(LIBRARIES) if path else getattr(module, "__name__", "__main__") == "__main__"


def _source(function: types.FunctionType) -> object:
    """The syntax tree, which outlives a new Python. Code stands in where no text is to be had or trusted."""
    code = function.__code__
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
    except (OSError, SyntaxError, TypeError):
        return code
    literals = [{c for c in inner.co_consts if isinstance(c, float)} for inner in _codes(code)]
    return code if code.co_name == "<lambda>" else (ast.unparse(tree), set().union(*literals))


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _captured(function: types.FunctionType) -> dict[str, object]:
    """Globals and closure values that the function reads, less those that it changes, such as a counter."""
    codes = list(_codes(function.__code__))
    steps = [step for code in codes for step in dis.get_instructions(code)]
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    captured = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            captured[name] = cell.cell_contents
        except ValueError:
            continue
    attributes = {name for code in codes for name in code.co_names}
    for name, value in list(captured.items()):
        if inspect.ismodule(value) and _is_users(value):
            captured[name] = {key: vars(value)[key] for key in attributes if key in vars(value)}
    changed = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    return {name: value for name, value in captured.items() if name not in changed | _logs(function)}


def _logs(function: types.FunctionType) -> set[str]:
    """Names whose only use is as a tally: `log.append(x)` or `count[0] += 1`."""
    try:
        nodes = list(ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function.__code__)))))
    except (OSError, SyntaxError, TypeError):
        return set()
    written = set()
    for node in nodes:
        target = node.target if isinstance(node, ast.AugAssign) else None
        if isinstance(node, ast.Attribute) and node.attr in ("append", "extend", "add"):
            target = node
        if isinstance(target, ast.Attribute | ast.Subscript):
            written.add(target.value)
    uses = [node for node in nodes if isinstance(node, ast.Name)]
    return {use.id for use in uses} - {use.id for use in uses if use not in written}
