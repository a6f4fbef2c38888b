"""`rsnb.papers`, under the name by which users' copies of the notebooks import it."""

from rsnb.papers import *  # noqa: F403
