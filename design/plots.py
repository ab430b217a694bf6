"""Figures by which to judge a fit or a tuning."""

from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from .arguments import Array
from .bump_test import BumpFit
from .dahlin import DahlinTuning, predict_dahlin
from .disturbance import Disturbance
from .first_order import FirstOrderModel, PITuning

_DATA, _MODEL, _OTHER = "#0072b2", "#d55e00", "#666666"
_MOST_POINTS = 20_000
_STEPS_SHOWN = 2000
_LONGEST_SEGMENT = 64


def bump_figure(fit: BumpFit, input_name: str, output_name: str) -> Figure:
    model = fit.model
    figure = make_subplots(rows=3, shared_xaxes=True, row_heights=[0.6, 0.2, 0.2], vertical_spacing=0.04)
    shown = slice(None, None, 1 + len(fit.time) // _MOST_POINTS)
    time = fit.time[shown]
    _points(figure, 1, time, fit.output[shown], "measured")
    _line(figure, 1, time, fit.fitted[shown], "model", _MODEL)
    _points(figure, 2, time, (fit.output - fit.fitted)[shown], "")
    _line(figure, 3, time, fit.input[shown], "", _OTHER, shape="hv")
    for row, title in enumerate((output_name, "residual", input_name), start=1):
        figure.update_yaxes(title_text=escape(title), row=row)
    figure.update_xaxes(title_text="time (s)", row=3)
    return _titled(
        figure, f"Gain {model.gain:.4g}, time constant {model.time_constant:.4g} s, delay {model.delay:.4g} s"
    )


def setpoint_figure(model: FirstOrderModel, tuning: PITuning) -> Figure:
    """The response to a unit step in set point that a lambda tuning gives on its model."""
    from scipy.signal import lfilter

    total = tuning.closed_loop_time + model.delay
    time, interval = np.linspace(0, 5 * total + 5 * model.delay, _STEPS_SHOWN, retstep=True)
    pole = np.exp(-interval / model.time_constant)
    process = np.append(np.zeros(round(model.delay / interval) + 1), model.gain * (1 - pole))
    loop = np.convolve(process, tuning.gain * np.array([1.0, interval / tuning.integral_time - 1]))
    closed = loop.copy()
    closed[:3] += np.convolve([1.0, -1.0], [1.0, -pole])
    measurement = lfilter(loop, closed, np.ones(len(time)))
    error = 1 - measurement
    output = tuning.gain * (error + (np.cumsum(error) - error) * interval / tuning.integral_time)

    figure = make_subplots(rows=2, shared_xaxes=True, vertical_spacing=0.05)
    _line(figure, 1, time, np.ones(len(time)), "set point", _OTHER, dash="dash")
    _line(figure, 1, time, measurement, "predicted", _MODEL)
    _line(figure, 2, time, output, "", _MODEL)
    figure.update_yaxes(title_text="change of measurement", row=1)
    figure.update_yaxes(title_text="change of controller output", row=2)
    figure.update_xaxes(title_text="time (s)", row=2)
    return _titled(
        figure, f"Set-point step with gain {tuning.gain:.4g}, integral time {tuning.integral_time:.4g} s"
    )


def profile_fit_figure(profiles: Array, fitted: Array, scan_time: float) -> Figure:
    """A profile bump test: its mean course in time, and its shape across the sheet."""
    response, measured = fitted - fitted[0], profiles - fitted[0]
    shape = response[np.abs(response).sum(axis=1).argmax()]
    course = response @ shape / (shape @ shape)
    time, zones = scan_time * np.arange(len(course)), np.arange(len(shape))

    figure = make_subplots(rows=2, vertical_spacing=0.14)
    _points(figure, 1, time, measured @ shape / (shape @ shape), "measured")
    _line(figure, 1, time, course, "model", _MODEL)
    _points(figure, 2, zones, course @ measured / (course @ course), "")
    _line(figure, 2, zones, shape, "", _MODEL)
    figure.update_xaxes(title_text="time (s)", row=1)
    figure.update_yaxes(title_text="share of the full response", row=1)
    figure.update_xaxes(title_text="zone", row=2)
    figure.update_yaxes(title_text="full response", row=2)
    return _titled(figure, "Response to the bumps")


def dahlin_figure(residuals: Array, disturbance: Disturbance, tuning: DahlinTuning) -> Figure:
    """The disturbance's spectrum against its model, and what α trades for what."""
    from scipy.signal import welch

    increments = np.diff(residuals, axis=0)
    frequencies, density = welch(
        increments, 2 * np.pi, nperseg=min(len(increments), _LONGEST_SEGMENT), detrend=False, axis=0
    )
    # Welch's density is one-sided, except at its two ends.
    frequencies, density = frequencies[1:-1], density[1:-1].mean(axis=1) / 2
    figure = make_subplots(rows=2, vertical_spacing=0.14)
    _points(figure, 1, frequencies, density, "measured")
    _line(figure, 1, frequencies, disturbance.increment_spectrum(frequencies), "model", _MODEL)
    figure.update_xaxes(title_text="frequency (rad/scan)", row=1)
    figure.update_yaxes(title_text="spectrum of scan-to-scan change", type="log", dtick=1, row=1)

    poles = np.append(np.linspace(0.02, 0.98, 49), tuning.closed_loop_pole)
    loops = [predict_dahlin(tuning.model, disturbance, replace(tuning, closed_loop_pole=a)) for a in poles]
    moves, profile = 2 * np.sqrt([[loop.move_variance, loop.profile_variance] for loop in loops]).T
    labels = [f"α = {pole:.2f}" for pole in poles]
    figure.add_scatter(
        x=moves[:-1], y=profile[:-1], text=labels, name="other α", line={"color": _OTHER}, row=2, col=1
    )
    marker = {"color": _MODEL, "size": 11}
    figure.add_scatter(
        x=moves[-1:], y=profile[-1:], name="chosen", mode="markers", marker=marker, row=2, col=1
    )
    figure.update_xaxes(title_text="2σ of the actuator moves", row=2)
    figure.update_yaxes(title_text="2σ of the profile", row=2)
    return _titled(
        figure,
        f"Disturbance, and the tuning α = {tuning.closed_loop_pole:.3f}, β = {tuning.control_filter:.3f}",
    )


def _points(figure: Figure, row: int, x: Any, y: Array, name: str) -> None:
    marker = {"color": _DATA, "size": 4 if len(y) > 100 else 7}
    figure.add_scatter(
        x=x, y=y, name=name, showlegend=bool(name), mode="markers", marker=marker, row=row, col=1
    )


def _line(figure: Figure, row: int, x: Any, y: Array, name: str, color: str, **style: str) -> None:
    line = {"color": color, **style}
    figure.add_scatter(x=x, y=y, name=name, showlegend=bool(name), mode="lines", line=line, row=row, col=1)


def _titled(figure: Figure, title: str) -> Figure:
    return figure.update_layout(title=title, template="plotly_white", height=720)
