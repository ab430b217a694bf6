"""Lets the metrics and checks of a resumed run see what came before its checkpoint."""

from collections.abc import Sequence

from ..master.past import Past
from ..signals.rows import Column, Rows, RowSink


def continued(listeners: Sequence[tuple[RowSink, Sequence[str]]], past: Past | None) -> list[RowSink]:
    """Each sink gets the signals named beside it: first their rows in `past`, if it has all of them."""
    return [_Continued(sink, signals, past) if past else sink for sink, signals in listeners]


class _Continued:
    def __init__(self, sink: RowSink, wanted: Sequence[str], past: Past) -> None:
        self._sink, self._wanted, self._past = sink, set(wanted), past
        self._places: list[int] = []

    def open(self, columns: Sequence[Column]) -> None:
        self._places = [place for place, column in enumerate(columns) if column.name in self._wanted]
        self._sink.open([columns[place] for place in self._places])
        if earlier := self._past.rows([columns[place].name for place in self._places]):
            self._sink.write(earlier)

    def write(self, rows: Rows) -> None:
        self._sink.write(Rows(rows.time, [rows.values[place] for place in self._places]))

    def close(self) -> None:
        self._sink.close()
