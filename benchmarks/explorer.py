"""The explorer's latency, as `benchmarks.slider` prints it."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.tables import verdict


def report() -> Iterator[str]:
    done = subprocess.run([sys.executable, "-m", "benchmarks.slider"], capture_output=True, text=True)
    if done.returncode and "Traceback" in done.stderr:
        sys.exit(done.stderr)
    yield f"```text\n{done.stdout.rstrip()}\n```"
    yield f"The target, that the explorer stays within the time allowed: {verdict(not done.returncode)}."
