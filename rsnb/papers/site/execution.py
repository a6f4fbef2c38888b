"""Running one notebook through papermill."""

import logging
import os
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from rsnb.errors import ProblemError
from rsnb.tables import disk

LARGEST_NOTEBOOK = 200 * disk.MEGABYTE
# Papermill cannot read `load = 1  # 0 = none`, sets it all the same, and would log that it is unknown.
logging.getLogger("papermill").addHandler(logging.NullHandler())


def read_notebook(path: Path) -> Any:
    with disk.reading(path, LARGEST_NOTEBOOK) as file:
        data = file.read()
        try:
            notebook = nbformat.reads(data.decode("utf-8-sig"), as_version=4)  # type: ignore[no-untyped-call]
            nbformat.validate(notebook)
        except Exception:  # nbformat raises half a dozen kinds, by how the file is wrong
            raise ProblemError("this is not a Jupyter notebook.") from None
    return notebook


def write_notebook(notebook: Any, path: Path) -> None:
    with disk.replacing(path) as file:
        file.write(nbformat.writes(notebook).encode(errors="replace"))  # type: ignore[no-untyped-call]


def execute(notebook: Any, name: str, parameters: Mapping[str, Any], folder: Path, timeout: int) -> Any:
    """The notebook as far as it ran in `folder`. Its `metadata.rsnb` holds the seconds that took, and any error."""
    start, error = time.monotonic(), ""
    with tempfile.TemporaryDirectory(prefix="rsnb") as scratch:
        draft = Path(scratch, "draft.ipynb")
        write_notebook(notebook, draft)
        try:
            papermill.execute_notebook(
                draft,
                draft,
                dict(parameters),
                kernel_name="python3",
                language="python",
                cwd=folder,
                progress_bar={"desc": name, "leave": False, "disable": None},
                execution_timeout=timeout,
                kernel_manager_class=_own_kernel(scratch),
            )
        except papermill.PapermillExecutionError as cause:
            error = f"{cause.ename}: {cause.evalue}"
        except (RuntimeError, OSError) as cause:  # the kernel died, or a cell ran out of time
            error = f"{type(cause).__name__}: {str(cause).partition(chr(10))[0]}"
        ran = read_notebook(draft)
    if not error and any(cell.metadata.get("papermill", {}).get("status") != "completed" for cell in ran.cells):
        error = "SystemExit: the notebook stopped itself before its end."  # papermill takes sys.exit(0) for success
    for key in ("papermill", "widgets"):  # paths of this machine, and bulky state
        ran.metadata.pop(key, None)
    ran.metadata["rsnb"] = {"seconds": time.monotonic() - start, "error": error}
    return ran


def _own_kernel(scratch: str) -> type[AsyncKernelManager]:
    class OwnKernel(AsyncKernelManager):
        """This very Python, whatever kernels are registered; where possible over private sockets, not open ports."""

        def __init__(self, **options: Any) -> None:
            private = {"transport": "ipc", "ip": f"{scratch}/k"} if os.name == "posix" and len(scratch) < 90 else {}
            super().__init__(**options, **private, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))

        def start_kernel(self, *args: Any, **options: Any) -> Any:
            # What a cell prints is in the notebook; the kernel's own log would only garble the progress.
            return super().start_kernel(*args, **options, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    return OwnKernel
