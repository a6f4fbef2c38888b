"""A digest of a model, which changes when the model is edited and stays the same from one process to the next."""

import argparse
import ast
import contextlib
import dataclasses
import dis
import functools
import hashlib
import importlib.util
import inspect
import numbers
import os
import sysconfig
import textwrap
import types
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
PLAIN = (type(None), numbers.Number, str, bytes, range, np.generic, os.PathLike)
METHOD = (types.FunctionType, staticmethod, classmethod, property, functools.cached_property)
NAMESPACE = (types.SimpleNamespace, argparse.Namespace)


def fingerprint(*parts: object, version: int = 2) -> str:
    """Journals store it, so the digest of the same parts must never change."""
    digest = hashlib.sha256()
    for piece in _pieces(parts, {}, version):
        digest.update(repr(piece).encode() + b"\0")
    return digest.hexdigest()


def _pieces(value: Any, seen: dict[int, object], version: int) -> Iterator[object]:
    if isinstance(value, PLAIN):
        yield value.item() if isinstance(value, np.generic) else value
        return
    if id(value) in seen:
        return
    # Containers count wherever they occur; only what is being walked, or is code, is passed over.
    seen[id(value)] = value
    for part in [*_parts(value), *_delegates(value) * (version > 1)]:
        yield from _pieces(part, seen, version)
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
        return [*value, *[type(value)] * _is_users(type(value))]
    if sparse.issparse(value):
        matrix = sparse.coo_array(value, copy=True)
        matrix.sum_duplicates()
        return [matrix.shape, matrix.coords, matrix.data]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType) and _is_users(value):
        extras = [_attributes(vars(value), [value]), _imported(value)]
        return [_source(value), value.__defaults__, value.__kwdefaults__, _captured(value), *filter(None, extras)]
    if isinstance(value, type) and _is_users(value):
        members = {k: v for k, v in vars(value).items() if not k.startswith(("__", "_abc_")) or isinstance(v, METHOD)}
        return [_attributes(members, members.values()), value.__bases__]
    if isinstance(value, METHOD) and not isinstance(value, types.FunctionType):
        return [_unwrapped(value)]
    if isinstance(value, np.vectorize):
        return [value.pyfunc]
    if isinstance(value, NAMESPACE) or dataclasses.is_dataclass(value) or _is_users(type(value)):
        methods = [member for owner in type(value).__mro__ for member in vars(owner).values()]
        return [type(value), _attributes(_state(value), methods)]
    if type(value).__module__.startswith(("scipy.interpolate", "numpy.poly")) or isinstance(value, np.poly1d):
        return [type(value), {k: v for k, v in _state(value).items() if isinstance(v, np.ndarray | tuple | str)}]
    wrapped = [] if inspect.ismodule(value) else [getattr(value, "__wrapped__", None)]
    return ["" if inspect.ismodule(value) and _is_users(value) else getattr(value, "__name__", ""), *wrapped]


def _delegates(value: object) -> list[object]:
    """From SciPy 1.18, an interpolator keeps its numbers in another one."""
    state = _state(value) if type(value).__module__.startswith("scipy.interpolate") else {}
    return [state["_delegate_to"]] if "_delegate_to" in state else []


def _unwrapped(method: object) -> object:
    return next((getattr(method, name) for name in ("__func__", "fget", "func") if hasattr(method, name)), method)


def _state(value: object) -> dict[str, Any]:
    slots = [name for owner in type(value).__mro__ for name in vars(owner).get("__slots__", ())]
    return {name: getattr(value, name, None) for name in slots if name[:2] != "__"} | getattr(value, "__dict__", {})


def _attributes(state: Mapping[str, Any], methods: Iterable[object]) -> dict[str, Any]:
    """Without those that the methods cache, or only count up, as in `self.calls += 1`."""
    nodes, passing = [], {"__wrapped__"}
    for method in methods:
        if isinstance(method, functools.cached_property):
            passing.add(str(method.attrname))
        function = _unwrapped(method) if isinstance(method, METHOD) else None
        if isinstance(function, types.FunctionType) and _is_users(function):
            nodes += _nodes(function)
    passing |= {getattr(node.target, "attr", "") for node in nodes if isinstance(node, ast.AugAssign)} - {
        node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load)
    }
    return {name: value for name, value in state.items() if name not in passing or isinstance(value, METHOD)}


def _imported(function: types.FunctionType) -> list[bytes]:
    """The text of the user's modules that the function imports by itself."""
    names = set()
    for node in _nodes(function):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {node.module or "", *(f"{node.module}.{alias.name}" for alias in node.names)}
    texts = []
    for name in sorted(names):
        with contextlib.suppress(Exception):  # no module, or one that only the workers can import
            origin = getattr(importlib.util.find_spec(name), "origin", None)
            if origin and not origin.startswith(LIBRARIES):
                texts.append(Path(origin).read_bytes())
    return texts


def _nodes(function: types.FunctionType) -> list[ast.AST]:
    """Of its syntax tree, the root first; none if its text is not to be had."""
    try:
        return list(ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function.__code__)))))
    except (OSError, SyntaxError, TypeError):
        return []


def _is_users(value: Any) -> bool:
    if isinstance(value, types.FunctionType):
        return not value.__code__.co_filename.startswith((*LIBRARIES, "<frozen"))
    module = value if inspect.ismodule(value) else inspect.getmodule(value)
    path = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return not path.startswith(LIBRARIES) if path else getattr(module, "__name__", "__main__") == "__main__"


def _source(function: types.FunctionType) -> object:
    """The syntax tree, which outlives a new Python. Code stands in where no text is to be had or trusted."""
    code = function.__code__
    if code.co_name == "<lambda>" or not (nodes := _nodes(function)):
        return code
    literals = [{c for c in inner.co_consts if isinstance(c, float)} for inner in _codes(code)]
    return ast.unparse(nodes[0]), set().union(*literals)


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

    def used_part(value: object, parents: tuple[object, ...] = ()) -> object:
        if not inspect.ismodule(value) or not _is_users(value) or value in parents:
            return value
        return {key: used_part(vars(value)[key], (*parents, value)) for key in attributes if key in vars(value)}

    changed = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    changed |= _logs(function, captured)
    return {name: used_part(value) for name, value in captured.items() if name not in changed}


def _logs(function: types.FunctionType, captured: Mapping[str, object]) -> set[str]:
    """Names whose only use is as a log or a counter: `log.append(x)` or `count[0] += 1`."""
    nodes = _nodes(function)
    written = set()
    for node in nodes:
        target = node.target if isinstance(node, ast.AugAssign) else None
        if isinstance(node, ast.Attribute) and node.attr in ("append", "extend", "add"):
            target = None if _is_users(type(captured.get(getattr(node.value, "id", "")))) else node
        if isinstance(target, ast.Attribute | ast.Subscript):
            written.add(target.value)
    uses = [node for node in nodes if isinstance(node, ast.Name)]
    return {use.id for use in uses} - {use.id for use in uses if use not in written}
