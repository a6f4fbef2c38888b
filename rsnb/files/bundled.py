"""The problems and notebooks that come with the package."""

from pathlib import Path

from rsnb import checks
from rsnb.files.problem_file import read
from rsnb.problem.problem import Problem


def folder(name: str) -> Path:
    """`paper_cases` or `notebooks`: inside the package once it is installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_data" / name if (package / "_data").is_dir() else package.parent / name


def case_names() -> list[str]:
    return sorted(path.parent.name for path in folder("paper_cases").glob("*/problem.toml"))


def paper_case(name: str) -> Problem:
    """One of the papers' examples.

    Parameters
    ----------
    name : str
        Such as "roof_truss". ``rsnb analyze --help`` lists them all.

    Returns
    -------
    Problem

    Examples
    --------
    >>> import rsnb
    >>> rsnb.paper_case("roof_truss").inputs["q"].mean
    20000.0
    """
    return read(folder("paper_cases") / checks.one_of("paper case", name, case_names()) / "problem.toml")
