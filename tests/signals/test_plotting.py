import numpy as np
import pandas as pd
import pytest
from wetend.foundation import InputError
from wetend.signals import Column, plot


@pytest.fixture(scope="module")
def frame():
    time = np.arange(50_000) / 10
    zones = {f"cd.weight[{zone}]": np.sin(time + zone) for zone in range(12)}
    spike = np.where(time == 1234.5, 9.0, 0.0)
    return pd.DataFrame({"time": time, "a.x": spike, "a.<b>": time > 5, "a.name": "text", **zones})


def test_each_signal_has_a_panel_with_its_unit_and_its_peaks(frame):
    figure = plot(frame, [Column("a.x", "m")])
    level, switch, profile = figure.data
    assert (max(level.y), figure.layout.yaxis.title.text) == (9, "m")
    assert len(level.y) < 10_000
    assert (switch.line.shape, switch.name) == ("hv", "a.&lt;b&gt;")
    assert (profile.type, len(profile.z)) == ("heatmap", 12)


def test_signals_are_chosen_by_name_or_pattern(frame):
    assert [trace.name for trace in plot(frame, signals=["cd.weight[3]", "*.x"]).data] == [
        "cd.weight[3]",
        "a.x",
    ]
    with pytest.raises(InputError, match=r"Did you mean 'a\.x'"):
        plot(frame, signals="a.xx")
