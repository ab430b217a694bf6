"""A quick look at results, in a notebook or a browser."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..foundation.errors import InputError, suggest
from .frames import frame_rows
from .outline import Outline, matching, panels_for
from .rows import Column, Rows
from .traces import colour, line_trace, plain, profile_trace, shown_unit

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

_MOST_PANELS = 24
_POINTS_PER_LINE, _CELLS_PER_PROFILE = 8000, 100_000
_PANEL_HEIGHT, _GAP = 170, 40


def plot(
    frame: pd.DataFrame, columns: Sequence[Column] = (), signals: str | Sequence[str] | None = None
) -> Figure:
    """A plotly figure with a panel for each signal, on one time axis. Long signals keep their peaks.

    `columns` give units. `signals` are names or patterns such as "tank.*"; by default all are shown.
    """
    return plot_rows(*frame_rows(frame, columns), signals)


def plot_rows(described: Sequence[Column], rows: Rows, signals: str | Sequence[str] | None) -> Figure:
    from plotly.subplots import make_subplots

    names = [c.name for c, values in zip(described, rows.values, strict=True) if values.dtype.kind in "fiub"]
    patterns = [signals] if isinstance(signals, str) else signals
    for pattern in patterns or ():
        if not matching([pattern], names):
            raise InputError(f"No recorded number is called '{pattern}'. {suggest(pattern, names)}")
    wanted = panels_for(matching(patterns, names) if patterns else names)
    if not wanted or not len(rows.time):
        raise InputError("There is nothing to plot: no numbers were recorded.")
    panels = wanted[:_MOST_PANELS]
    outline = Outline(described, panels, points=_POINTS_PER_LINE, cells=_CELLS_PER_PROFILE)
    outline.write(rows)
    lines, profiles = outline.lines, outline.profiles
    height = len(panels) * (_PANEL_HEIGHT + _GAP)
    titles = [plain(panel.title) for panel in panels]
    figure = make_subplots(
        len(panels), shared_xaxes=True, subplot_titles=titles, vertical_spacing=_GAP / height
    )
    for row, panel in enumerate(panels, start=1):
        if panel.is_profile:
            profile, (bottom, top) = profiles[panel.title], figure.get_subplot(row, 1).yaxis.domain
            bar = {
                "y": (bottom + top) / 2,
                "len": top - bottom,
                "title": plain(shown_unit(profile.column.unit)),
            }
            traces, label = [profile_trace(profile) | {"colorbar": bar}], "element"
        else:
            traces = [line_trace(lines[name], name, colour(i)) for i, name in enumerate(panel.signals)]
            label = plain(shown_unit(lines[panel.signals[0]].column.unit))
        figure.add_traces(traces, rows=row, cols=1)
        figure.update_yaxes(title_text=label, row=row, col=1)
    figure.update_xaxes(title_text="time (s)", row=len(panels), col=1)
    figure.update_annotations(x=0, xanchor="left", font_size=13)
    partial = f"The first {len(panels)} of {len(wanted)} signals. Name others to see them."
    return figure.update_layout(
        title=partial if len(wanted) > len(panels) else None,
        template="plotly_white",
        height=height + 110,
        margin={"t": 70, "b": 50},
        showlegend=False,
        hovermode="x unified",
    )
