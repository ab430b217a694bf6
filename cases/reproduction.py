"""Runs the papers' studies, and sets each printed figure beside ours."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pkgutil import iter_modules

from ..foundation.errors import InputError, RunError, suggest
from . import studies
from .studies.figure import Figure


@dataclass(frozen=True)
class Study:
    """The figures of one of a paper's studies, or why it could not be run."""

    paper: str
    title: str
    figures: tuple[Figure, ...]
    failure: str = ""
    """Why it ended before its last figure."""


def papers() -> list[str]:
    """The first authors of the papers that have studies."""
    return sorted({paper for paper, _ in _study_modules()})


def reproduce(paper: str | None = None) -> Iterator[Study]:
    """Run the studies of one paper, or of all, and yield each as it ends."""
    wanted = paper.casefold().replace("ö", "o") if paper else None
    modules = [(author, name) for author, name in _study_modules() if wanted in (None, author, name)]
    if paper and not modules:
        raise InputError(f"There is no study of '{paper}'. {suggest(paper, papers())}")
    return (_run(author, name) for author, name in modules)


def _study_modules() -> list[tuple[str, str]]:
    names = sorted(module.name for module in iter_modules(studies.__path__))
    return [
        (name.partition("_")[0], name)
        for name in names
        if not name.startswith("_") and hasattr(import_module(f"{studies.__name__}.{name}"), "figures")
    ]


def _run(paper: str, name: str) -> Study:
    module = import_module(f"{studies.__name__}.{name}")
    title = (module.__doc__ or name).strip().partition("\n")[0].rstrip(".")
    figures: list[Figure] = []
    try:
        for figure in module.figures():
            figures.append(figure)
    except RunError as error:
        return Study(paper, title, tuple(figures), str(error))
    return Study(paper, title, tuple(figures))
