"""Runs the papers' studies, and sets each printed figure beside ours."""

from collections.abc import Iterable, Iterator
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


def figure_rows(study: Study) -> list[list[str]]:
    """The study's figures as text, under `FIGURE_HEADERS`."""
    return [
        [f.name, f.source, _shown(f.printed), _shown(f.ours), f.unit, f.verdict.value, f.cause]
        for f in study.figures
    ]


FIGURE_HEADERS = ("figure", "source", "printed", "ours", "unit", "verdict", "cause")


def markdown_tables(results: Iterable[Study]) -> str:
    lines = []
    for study in results:
        rows = [FIGURE_HEADERS, ["---"] * len(FIGURE_HEADERS), *figure_rows(study)]
        cells = ([cell.replace("|", "\\|").replace("\n", " ") for cell in row] for row in rows)
        lines += [f"## {study.title}", "", *(f"| {' | '.join(row)} |" for row in cells), ""]
        lines += [f"The study ended early: {study.failure}", ""] if study.failure else []
    return "\n".join(lines)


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


def _shown(value: float | str | None) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value:.6g}"
