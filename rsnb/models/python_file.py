"""Running the function that a problem file names. Like `calls`, this module travels to workers by value."""

import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any


class FileFunction:
    """A function in a file, as the file was when the analysis began."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name, self.source = path, name, path.read_bytes()

    def load(self) -> Callable[..., Any]:
        """Run the file once a process, with its folder on the import path as for a script."""
        key = f"_rsnb_model_{hash((self.path, self.source)):x}"
        module = sys.modules.get(key)
        if module is None or not hasattr(module, "__loaded__"):
            module = sys.modules[key] = types.ModuleType(key)
            module.__file__ = str(self.path)
            if str(self.path.parent) not in sys.path:
                sys.path.append(str(self.path.parent))
            exec(compile(self.source, self.path, "exec"), vars(module))
            vars(module)["__loaded__"] = True
        function: Callable[..., Any] = getattr(module, self.name)
        return function

    def __call__(self, /, **inputs: Any) -> Any:
        return self.load()(**inputs)
