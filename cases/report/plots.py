"""The plots of signals: lines with their set points, profile maps, and one signal against another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...signals.jumps import with_jumps
from ...signals.outline import Line, Outline, Panel, matching, panels_for
from ...signals.rows import Column
from ...signals.traces import Trace, colour, line_trace, plain, profile_bounds, profile_trace, shown_unit
from ..folder import JUMPS, RESULTS
from .setpoints import scheduled_line, setpoints_of
from .stored import StoredRun
from .units import converted, in_unit, is_convertible, wished_unit
from .wording import counted, number

# With plotly's own 5 MB, these keep the page under 10 MB.
_POINTS_ON_PAGE, _CELLS_ON_PAGE = 100_000, 280_000
_MOST_POINTS_PER_LINE = 24_000
_MOST_LINES, _MOST_MAPS = 300, 24
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SETPOINT_COLOUR = "#39424e"


@dataclass(frozen=True)
class Key:
    """An entry of a plot's legend."""

    name: str
    colour: str
    dash: str = "solid"


@dataclass(frozen=True)
class Plot:
    title: str
    traces: list[Trace]
    unit: str = ""
    meaning: str = ""
    keys: list[Key] = field(default_factory=list)
    layout: dict[str, object] = field(default_factory=dict)
    over_time: bool = True


class SignalPlots:
    """Reads each run's rows once. `notes` say what had to be thinned or left out."""

    def __init__(self, runs: Sequence[StoredRun]) -> None:
        self._runs = runs
        self.notes: list[str] = []
        readers = [run.reader(RESULTS) for run in runs]
        recorded = list(dict.fromkeys(name for reader in readers if reader for name in reader.names))
        wishes = runs[0].summary.report
        named = [
            *(name for plot in wishes.plots or () for name in plot),
            *wishes.against,
            *wishes.against.values(),
        ]
        if missing := [name for name in dict.fromkeys(named) if not matching([name], recorded)]:
            self.notes.append(f"Named under [report] but not recorded: {', '.join(missing)}.")
        self._setpoints = [setpoints_of(run.summary) for run in runs]
        self._panels = self._affordable(self._wanted_panels(recorded))
        extras = {point for found in self._setpoints for point in found.values() if point in recorded}
        thinned = [*self._panels, Panel("", tuple(map(str, extras)))]
        lines = len(runs) * sum(len(panel.signals) for panel in thinned if not panel.is_profile)
        maps = len(runs) * sum(panel.is_profile for panel in thinned)
        points = min(_MOST_POINTS_PER_LINE, _POINTS_ON_PAGE // max(lines, 1))
        self._lines, self._paths, self._profiles = [], [], []
        for run, reader in zip(runs, readers, strict=True):
            known = {column.name: column for column in run.summary.columns}
            columns = [known.get(name) or Column(name) for name in (reader.names if reader else ())]
            outline = Outline(columns, thinned, points=points, cells=_CELLS_ON_PAGE // max(maps, 1))
            jumps = run.reader(JUMPS)
            for rows in with_jumps(
                reader or (), jumps if reader and jumps and jumps.names == reader.names else ()
            ):
                outline.write(rows)
            self._lines.append(outline.lines)
            self._paths.append(outline.paths)
            self._profiles.append(outline.profiles)
        thinned_lines = any(line.thinned for found in self._lines for line in found.values())
        if thinned_lines or any(profile.thinned for found in self._profiles for profile in found.values()):
            self.notes.append("Long signals are thinned, with their peaks kept. Every row is in results.csv.")

    def __iter__(self) -> Iterator[Plot]:
        for panel in self._panels:
            if panel.against is not None:
                yield from self._path_plots(panel)
            else:
                yield from self._maps(panel) if panel.is_profile else self._line_plots(panel)

    def _wanted_panels(self, recorded: list[str]) -> list[Panel]:
        chosen = []
        for patterns in self._runs[0].summary.report.plots or ():
            names = matching(patterns, recorded)
            parts = panels_for(names)
            whole = Panel(", ".join(part.title for part in parts), tuple(names))
            chosen += parts if len(parts) < 2 or any(part.is_profile for part in parts) else [whole]
        shown = {name for panel in chosen for name in panel.signals}
        followers = {signal: point for found in self._setpoints for signal, point in found.items()}
        shown |= {
            point for signal, point in followers.items() if signal in recorded and isinstance(point, str)
        } - set(followers)
        rest = panels_for(name for name in recorded if name not in shown)
        against = self._runs[0].summary.report.against
        paths = [
            Panel(name, (name,), against=x) for y, x in against.items() for name in matching([y], recorded)
        ]
        return paths + chosen + sorted(rest, key=lambda panel: panel.title not in followers)

    def _affordable(self, panels: list[Panel]) -> list[Panel]:
        kept: list[Panel] = []
        lines = maps = 0
        for panel in panels:
            maps += len(self._runs) * panel.is_profile
            lines += len(self._runs) * len(panel.signals) * (not panel.is_profile)
            if not kept or (maps <= _MOST_MAPS if panel.is_profile else lines <= _MOST_LINES):
                kept.append(panel)
        if len(kept) < len(panels):
            self.notes.append(
                f"results.csv has {counted(len(panels) - len(kept), 'more signal')} than this page can hold. "
                "To bring one forward, name it under [report] plots in the case."
            )
        return kept

    def _shown_unit(self, *columns: Column) -> str:
        own = next((column.unit for column in columns if column.unit), "")
        wished = wished_unit(columns, self._runs[0].summary.report.units, own)
        return wished if is_convertible(own, wished) else own

    def _maps(self, panel: Panel) -> Iterator[Plot]:
        found = {
            index: in_unit(profile, self._shown_unit(profile.column))
            for index, profiles in enumerate(self._profiles)
            if (profile := profiles.get(panel.title))
        }
        bounds = profile_bounds(*found.values()) if found else None
        for index, profile in found.items():
            title = f"{panel.title} · {self._runs[index].label}" if len(self._runs) > 1 else panel.title
            layout: dict[str, object] = {"yaxis": {"title": {"text": "element"}}, "hovermode": "closest"}
            column = profile.column
            yield Plot(
                title,
                [profile_trace(profile, bounds) | {"meta": index}],
                shown_unit(column.unit),
                column.meaning,
                layout=layout,
            )

    def _path_plots(self, panel: Panel) -> Iterator[Plot]:
        found = {index: paths[panel.title] for index, paths in enumerate(self._paths) if panel.title in paths}
        if found:
            along, first = next(iter(found.values()))
            x_unit, y_unit = self._shown_unit(along), self._shown_unit(first.column)
            traces = []
            for index, (x, line) in found.items():
                line = replace(in_unit(line, y_unit), time=converted(line.time, x.unit, x_unit))
                traces.append(line_trace(line, self._runs[index].label, colour(index)) | {"meta": index})
            label = f"{along.name} [{x_unit}]" if shown_unit(x_unit) else along.name
            layout: dict[str, object] = {"xaxis": {"title": {"text": plain(label)}}, "hovermode": "closest"}
            yield Plot(panel.title, traces, shown_unit(y_unit), layout=layout, over_time=False)

    def _line_plots(self, panel: Panel) -> Iterator[Plot]:
        """One plot, or one for each unit where the panel mixes them."""
        columns = {
            name: lines[name].column for name in panel.signals for lines in self._lines if name in lines
        }
        units = list(dict.fromkeys(column.unit for column in columns.values() if column.unit)) or [""]
        for unit in units:
            names = [name for name, column in columns.items() if (column.unit or units[0]) == unit]
            if not names:
                continue
            targets = {found.get(name) for found in self._setpoints for name in names}
            signals = [name for name in names if name not in targets] or names
            shown = self._shown_unit(*(columns[name] for name in names))
            traces, keys = self._signal_traces(signals, shown)
            for run, point, line in self._setpoint_lines(signals, shown):
                label = point if isinstance(point, str) else f"set point {number(line.values[0], 6)}"
                trace = line_trace(line, label, _SETPOINT_COLOUR if run is None else colour(run), "dash")
                traces.append(trace | {"meta": run})
                keys.append(Key(label, _SETPOINT_COLOUR, "dash"))
            title = panel.title if signals == list(panel.signals) else ", ".join(signals)
            meanings = {columns[name].meaning for name in signals}
            meaning = meanings.pop() if len(meanings) == 1 else ""
            yield Plot(title, traces, shown_unit(shown), meaning, list(dict.fromkeys(keys)))

    def _signal_traces(self, signals: list[str], unit: str) -> tuple[list[Trace], list[Key]]:
        """Colour tells signals apart or, when several runs are overlaid, runs."""
        overlaid = len(self._runs) > 1
        traces: list[Trace] = []
        keys = []
        for position, name in enumerate(signals):
            dash = _DASHES[position % len(_DASHES)] if overlaid else "solid"
            if len(signals) > 1:
                keys.append(Key(name, _SETPOINT_COLOUR if overlaid else colour(position), dash))
            for index, (run, lines) in enumerate(zip(self._runs, self._lines, strict=True)):
                if name in lines:
                    label = (
                        name if not overlaid else run.label if len(signals) == 1 else f"{run.label}: {name}"
                    )
                    shade = colour(index if overlaid else position)
                    traces.append(
                        line_trace(in_unit(lines[name], unit), label, shade, dash) | {"meta": index}
                    )
        if overlaid:  # the busiest line goes underneath, where it hides no other
            traces.sort(key=lambda trace: -_travel(trace["y"]))
        return traces, keys

    def _setpoint_lines(
        self, signals: list[str], unit: str
    ) -> Iterator[tuple[int | None, str | float, Line]]:
        """Each set point once, with the run that it belongs to unless all share it."""
        for name in signals:
            found = []
            for index, (run, lines) in enumerate(zip(self._runs, self._lines, strict=True)):
                point = self._setpoints[index].get(name)
                if point is not None and name in lines and point not in signals:
                    line = lines.get(str(point)) or scheduled_line(point, run.summary, lines[name])
                    if line and not line.column.unit:
                        line = replace(line, column=replace(line.column, unit=lines[name].column.unit))
                    if line and is_convertible(line.column.unit, unit):
                        found.append((index, point, in_unit(line, unit)))
            if found and all(_same_course(line, found[0][2]) for _, _, line in found):
                yield None, found[0][1], max((line for _, _, line in found), key=lambda line: line.time[-1])
            else:
                yield from found


def _travel(values: np.ndarray) -> float:
    return float(np.abs(np.diff(values[np.isfinite(values)])).sum())


def _same_course(line: Line, other: Line) -> bool:
    """Whether two set points would be drawn on top of each other, apart from the rows at their jumps."""
    probes = np.linspace(max(line.time[0], other.time[0]), min(line.time[-1], other.time[-1]), 997)
    ours, theirs = (np.interp(probes, each.time, each.values) for each in (line, other))
    return bool(np.mean(np.abs(ours - theirs) <= 2e-3 * np.ptp(ours) + 1e-9 * np.abs(ours)) > 0.98)
