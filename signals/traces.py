"""Lines and profiles as plotly describes them, without loading plotly."""

import html
from typing import Any

import numpy as np

from .outline import Line, Profile

Trace = dict[str, Any]

# Told apart also by readers who are colour-blind, as far as ten colours can be.
_COLOURS = (
    "#1f63b5",
    "#e0730b",
    "#12936f",
    "#c43b55",
    "#7c55c7",
    "#8a6a2f",
    "#2fa7cf",
    "#cf62b0",
    "#7f8f1c",
    "#4d5866",
)


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def plain(text: str) -> str:
    """plotly obeys tags and %{fields} in its labels. This text shows as it is."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def line_trace(line: Line, name: str, colour: str, dash: str = "solid") -> Trace:
    return {
        "type": "scatter",
        "mode": "lines" if len(line.time) > 1 else "markers",
        "name": plain(name),
        "x": line.time,
        "y": line.values,
        "line": {
            "color": colour,
            "width": 1.5,
            "dash": dash,
            "shape": "hv" if line.column.held else "linear",
        },
        "hovertemplate": f"%{{y:.6~g}} {plain(shown_unit(line.column.unit))}",
    }


def profile_trace(profile: Profile, bounds: tuple[float, float] | None = None) -> Trace:
    """`bounds` are the values at the ends of the colour scale, so that several maps can share it."""
    time, last_at_time = profile.time, np.append(np.diff(profile.time) > 0, True)
    edges = time[last_at_time]
    edges = np.append(
        edges, edges[-1] + (edges[-1] - edges[0]) / len(edges) if len(edges) > 1 else edges[0] + 1
    )
    low, high = bounds or profile_bounds(profile)
    about_zero = low < 0 < high
    reach, unit = max(-low, high), plain(shown_unit(profile.column.unit))
    with np.errstate(over="ignore"):
        values = profile.values[last_at_time].T.astype(np.float32)
    return {
        "type": "heatmap",
        "name": plain(profile.column.name),
        "x": edges,
        "y": profile.elements.astype(np.float64),
        "z": values,
        "zmin": -reach if about_zero else low,
        "zmax": reach if about_zero else high,
        "colorscale": [[0, "#17508f"], [0.5, "#f7f7f4"], [1, "#b8421b"]] if about_zero else "Viridis",
        "hovertemplate": f"%{{x:.6~g}} s, element %{{y}}: %{{z:.5~g}} {unit}<extra></extra>",
    }


def profile_bounds(*profiles: Profile) -> tuple[float, float]:
    finite = np.concatenate([profile.values[np.isfinite(profile.values)] for profile in profiles])
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)


def shown_unit(unit: str) -> str:
    return "" if unit == "1" else unit
