"""`rsnb.papers.moments`, under the name by which users' copies of the notebooks import it."""

from rsnb.papers.moments import *  # noqa: F403
