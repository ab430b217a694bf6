"""The plot of the step size, and of what limited it."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...signals.traces import colour, plain
from .plots import Key, Plot
from .stored import StoredRun

_STEPS_ON_PAGE = 8192
_MOST_REASONS = 7
_OTHER_COLOUR = "#a3abb5"


def step_plot(runs: Sequence[StoredRun]) -> Plot | None:
    """Of one run, each step in the colour of what ended it. Of several, in the colour of its run."""
    traces, keys = [], []
    for index, run in enumerate(runs):
        history = run.summary.step_history
        if not len(history.times) == len(history.sizes) == len(history.reasons) > 0:
            continue
        stride = -(-len(history.times) * len(runs) // _STEPS_ON_PAGE)
        padded = np.pad(history.sizes, (0, -len(history.sizes) % stride), constant_values=np.inf)
        kept = np.arange(0, len(padded), stride) + padded.reshape(-1, stride).argmin(axis=1)
        times, sizes = np.array(history.times)[kept], np.array(history.sizes)[kept]
        reasons = np.array(history.reasons, object)[kept]
        colours = reason_colours(run)
        groups = {reason: reasons == reason for reason in colours if reason in reasons}
        groups["other"] = ~np.isin(reasons, list(groups))
        for reason, chosen in groups.items():
            if chosen.any():
                shade = colour(index) if len(runs) > 1 else colours.get(reason, _OTHER_COLOUR)
                name = f"{run.label}: {reason}" if len(runs) > 1 else reason
                marker = {"color": shade, "size": 4, "opacity": 0.8}
                traces.append(
                    {
                        "type": "scatter",
                        "mode": "markers",
                        "name": plain(name),
                        "x": times[chosen],
                        "y": sizes[chosen],
                    }
                    | {"marker": marker, "meta": index, "hovertemplate": "%{y:.3~g} s at %{x:.8~g} s"}
                )
                keys += [Key(reason, shade, "marker")] if len(runs) == 1 else []
    layout: dict[str, object] = {"yaxis": {"type": "log", "exponentformat": "power"}, "hovermode": "closest"}
    return Plot("Step size", traces, "s", keys=keys, layout=layout) if traces else None


def reason_colours(run: StoredRun) -> dict[str, str]:
    counts = Counter(run.summary.limits or run.summary.step_history.reasons)
    return {reason: colour(rank) for rank, (reason, _) in enumerate(counts.most_common(_MOST_REASONS))}
