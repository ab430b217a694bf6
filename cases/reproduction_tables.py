"""The papers' studies as tables, for the terminal and for the manual."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from .reproduction import Study
from .studies.figure import Verdict

HEADERS = ("figure", "source", "printed", "ours", "unit", "verdict", "note")

_INTRODUCTION = Path(__file__).parent / "studies" / "introduction.md"


def _notes(study: Study) -> list[str]:
    """The study's causes, each once. A row's note is a place in this list, counted from 1."""
    return list(dict.fromkeys(figure.cause for figure in study.figures if figure.cause))


def numbered_notes(study: Study) -> list[str]:
    return [f"{number}. {note}" for number, note in enumerate(_notes(study), start=1)]


def figure_rows(study: Study) -> list[list[str]]:
    """The study's figures as text, under `HEADERS`."""
    numbers = {note: str(number) for number, note in enumerate(_notes(study), start=1)}
    return [
        [
            figure.name,
            figure.source,
            _shown(figure.printed, 8),
            _shown(figure.ours, _digits(figure.printed)),
            figure.unit,
            figure.verdict.value,
            numbers.get(figure.cause, ""),
        ]
        for figure in study.figures
    ]


def tally(study: Study) -> dict[str, int]:
    counts = Counter(figure.verdict for figure in study.figures)
    return {verdict.value: counts[verdict] for verdict in Verdict}


def markdown_page(studies: Sequence[Study]) -> str:
    overview = ([study.title, *map(str, tally(study).values())] for study in studies)
    parts = [
        _INTRODUCTION.read_text(encoding="utf-8").rstrip(),
        _markdown_table(["study", *Verdict], overview),
    ]
    for study in studies:
        parts += [f"## {study.title}", _markdown_table(HEADERS, figure_rows(study))]
        parts += ["\n".join(numbered_notes(study)), study.failure and f"It ended early: {study.failure}"]
    return "\n\n".join(filter(None, parts))


def _markdown_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (
        " | ".join(cell.replace("|", "\\|").replace("\n", " ") for cell in row)
        for row in (headers, ["---"] * len(headers), *rows)
    )
    return "\n".join(f"| {line} |" for line in lines)


def _digits(printed: float | str | None) -> int:
    """Four, or as many as the paper prints."""
    if printed is None or isinstance(printed, str):
        return 4
    return max(4, len(f"{abs(printed):.7e}".partition("e")[0].replace(".", "").rstrip("0")))


def _shown(value: float | str | None, digits: int) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{float(f'{value:.{digits}g}'):.10g}"
