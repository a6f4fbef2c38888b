"""The docstrings from which the API reference is made, and their examples."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest

import rsnb

PACKAGE = Path(rsnb.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(module), optionflags=doctest.NORMALIZE_WHITESPACE)
    assert attempted and not failed


@pytest.mark.parametrize("name", sorted(set(rsnb.__all__) - {"Result", "AccuracyWarning"}))
def test_a_public_name_gives_its_parameters_its_value_and_an_example(name):
    value = getattr(rsnb, name)
    text = inspect.getdoc(value)
    section = text.partition("Parameters\n---")[2].partition("Examples\n---")[0]
    described = {word for line in section.splitlines() if line[:1] != " " for word in line.split(" :")[0].split(", ")}
    assert set(inspect.signature(value).parameters) <= described
    assert inspect.isclass(value) or "Returns\n---" in text
    assert ">>> " in text
