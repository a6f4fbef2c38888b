"""The files of binder/, applied to a new environment in the order in which repo2docker applies them."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_the_runtime_is_the_oldest_supported_python():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"]
    assert (ROOT / "binder/runtime.txt").read_text().strip() == needed.replace(">=", "python-")


@pytest.mark.installs
@pytest.mark.skipif(os.name != "posix", reason="Binder's scripts need bash")
def test_a_new_environment_runs_the_tour(tmp_path):
    copy, programs = tmp_path / "repository", tmp_path / "environment/bin"
    for name in ("rsnb", "notebooks", "paper_cases", "binder"):
        shutil.copytree(ROOT / name, copy / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    venv.create(programs.parent)
    environment = os.environ | {
        "PATH": f"{programs}{os.pathsep}{os.defpath}",
        "PYTHONPATH": "",
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "JUPYTERLAB_WORKSPACES_DIR": str(tmp_path / "workspaces"),
    }
    pip = [sys.executable, "-m", "pip", "--python", programs / "python"]
    for command in (
        [*pip, "install", "--quiet", "--no-compile", "-r", "binder/requirements.txt"],
        ["binder/postBuild"],
        ["binder/start", "rsnb", "reproduce", "tour"],
    ):
        subprocess.run(command, cwd=copy, env=environment, check=True)
    assert (copy / "site/tour_report.html").exists()
    (workspace,) = (tmp_path / "workspaces").iterdir()
    layout = json.loads(workspace.read_text())["data"]
    assert (copy / layout[layout["layout-restorer:data"]["main"]["current"]]["data"]["path"]).samefile(
        copy / "notebooks/tour.ipynb"
    )
