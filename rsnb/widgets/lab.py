"""`rsnb lab`: the notebooks in a folder of the user's, and JupyterLab on the tour."""

import os
import shutil
from pathlib import Path

from rsnb.errors import ProblemError
from rsnb.files import bundled


def copy_notebooks(folder: Path) -> None:
    """Whatever is there already stays as it is."""
    source = bundled.folder("notebooks")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in sorted(source.rglob("*")):
            place = path.relative_to(source)
            hidden = any(part.startswith((".", "__")) for part in place.parts)
            if path.is_file() and not hidden and not os.path.lexists(folder / place):
                (folder / place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, folder / place)
    except OSError as error:
        raise ProblemError(f"cannot copy the notebooks to {folder}: {error.strerror}.") from None


def lab(folder: Path) -> int:
    """Serve until the user stops JupyterLab, and return its exit status."""
    from jupyterlab.labapp import LabApp

    folder = folder.absolute()
    copy_notebooks(folder)
    arguments = [f"--ServerApp.root_dir={folder}", str(folder / "tour.ipynb")]
    try:
        LabApp.launch_instance(arguments)  # type: ignore[no-untyped-call]
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else int(end.code is not None)
    return 0
