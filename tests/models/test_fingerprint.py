"""Ways in which a function can hold the factor K. Its fingerprint must follow K, and nothing else."""

import subprocess
import sys

import pytest

MODELS = {
    "imported inside": "def g(x):\n    from helper import h\n    return h(x)",
    "in a subpackage": "import pkg.sub\ndef g(x):\n    return pkg.sub.h(x)",
    "private and counted": "class M:\n    _k = K\n    def __init__(self):\n        self.n = 0\n"
    "    def __call__(self, x):\n        self.n += 1\n        return self._k * x\ng = M()",
    "scaled": "class M:\n    k = 1\n    def scale(self, by):\n        self.k *= by\n"
    "    def __call__(self, x):\n        return self.k * x\ng = M()\ng.scale(K)",
    "cached": "class M:\n    @functools.cached_property\n    def k(self):\n        return K\n"
    "    def f(self, x):\n        return self.k * x\ng = M().f",
    "named tuple": "class M(typing.NamedTuple):\n    a: int\n    def f(self, x):\n        return K * x\ng = M(1).f",
    "attribute": "def g(x):\n    g.n += 1\n    return g.k * x\ng.k, g.n = K, 0",
    "own add": "class M:\n    def add(self, x):\n        return K + x\nm = M()\ndef g(x):\n    return m.add(x)",
    "sparse": "m = sparse.csr_array([[K, 1.0]])\ndef g(x):\n    return m[0, 0] * x",
    "interp1d": "m = interpolate.interp1d([0, 2], [0, K])\ndef g(x):\n    return m(x)",
    "spline": "m = interpolate.CubicSpline([0, 2], [0, K])\ndef g(x):\n    return m(x)",
    "polynomial": "m = np.poly1d([K, 0])\ndef g(x):\n    return m(x)",
    "decimal": "m = decimal.Decimal(K)\ndef g(x):\n    return float(m) * x",
}
HEAD = "import decimal, functools, typing\nimport numpy as np\nfrom scipy import interpolate, sparse\n"
SCRIPT = """
import importlib, sys
from rsnb.evaluation.fingerprint import fingerprint
for number in range(int(sys.argv[1])):
    g = importlib.import_module(f"model{number}").g
    print(fingerprint(g), g(1.0) and fingerprint(g))
"""


@pytest.fixture(scope="module")
def prints(tmp_path_factory):
    """For K = 2, 2 and 3, in a process each: every model's fingerprints before and after a call."""
    found = []
    for factor in "223":
        folder = tmp_path_factory.mktemp("models")
        (folder / "pkg").mkdir()
        for name in ("helper.py", "pkg/sub.py"):
            (folder / name).write_text(f"def h(x):\n    return {factor} * x")
        for number, text in enumerate(MODELS.values()):
            (folder / f"model{number}.py").write_text(HEAD + text.replace("K", factor))
        lines = subprocess.check_output([sys.executable, "-c", SCRIPT, str(len(MODELS))], cwd=folder, text=True)
        found.append(dict(zip(MODELS, map(str.split, lines.splitlines()), strict=True)))
    return found


@pytest.mark.parametrize("name", MODELS)
def test_it_changes_with_an_edit_alone(prints, name):
    first, again, edited = (run[name] for run in prints)
    assert len({*first, *again}) == 1
    assert edited[0] != first[0]
