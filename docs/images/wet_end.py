"""Draws wet-end.png from a run of the case. It needs matplotlib."""

from pathlib import Path

from matplotlib.figure import Figure
from wetend.cases import load_case

RUNS = {
    "ideal valves": ("Ideal valves", "#d55e00"),
    "sticky valves": ("Sticky valves", "#0072b2"),
    "knockers": ("Sticky valves with knockers", "#009e73"),
}


def draw(path: Path) -> None:
    comparison = load_case("wet-end").compare()
    figure = Figure(figsize=(10, 3), layout="constrained")
    for axes, (label, (title, colour)) in zip(figure.subplots(1, 3, sharey=True), RUNS.items(), strict=True):
        (run,) = comparison.runs_of(label)
        frame = run.result.frame
        minutes = frame["time"] / 60
        axes.plot(minutes, 1000 * frame["grade.output"], "--", color="#777777", linewidth=0.8)
        axes.plot(minutes, 1000 * frame["approach.basis_weight"], color=colour, linewidth=1.2)
        for grade, minute, height in (("light", 12.5, 49.6), ("heavy", 41, 51.0)):
            axes.text(minute, height, f"σ = {run.metrics[f'variation_{grade}']:.2f}", ha="center")
        axes.set(title=title, xlabel="minutes", xlim=(0, 50))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("basis weight, g/m²")
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    draw(Path(__file__).with_name("wet-end.png"))
