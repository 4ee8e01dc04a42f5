"""Quality against time, for all tools."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from benchmarks.cases import workload_cases
from benchmarks.results import Measurement
from benchmarks.tools import BLAST, DIAMOND, KINSEEK, MMSEQS, Tool
from benchmarks.workloads import PROTEINS, READS, SCOP40, Workload

_PANELS = {PROTEINS: "recall", READS: "best", SCOP40: "auc1"}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_STYLES = {
    KINSEEK: ("#D55E00", "o"),
    DIAMOND: ("#0072B2", "D"),
    MMSEQS: ("#009E73", "s"),
    BLAST: ("#555555", "^"),
}


def draw(measurements: Mapping[str, Measurement], path: Path) -> bool:
    """Write a panel for each workload that has been run, or return False if none has."""
    panels = [workload for workload in _PANELS if any(_points(measurements, workload).values())]
    if not panels:
        return False
    figure = Figure(figsize=(7.5, 3.6 * len(panels)), layout="constrained")
    for place, workload in enumerate(panels, 1):
        _draw_panel(figure.add_subplot(len(panels), 1, place), measurements, workload)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Text as text and fixed ids keep an SVG small, and the same for the same figures.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "kinseek"}):
        figure.savefig(path, dpi=120, metadata={"Date": None})
    return True


def _points(
    measurements: Mapping[str, Measurement], workload: Workload
) -> dict[Tool, list[tuple[float, float, str]]]:
    points: dict[Tool, list[tuple[float, float, str]]] = {tool: [] for tool in _STYLES}
    for case in workload_cases(workload, all_modes=True):
        if found := measurements.get(case.key):
            setting = case.name.partition("-")[2]
            points[case.tool].append((found.median("wall"), found.median(_PANELS[workload]), setting))
    return points


def _draw_panel(axes: Axes, measurements: Mapping[str, Measurement], workload: Workload) -> None:
    for tool, points in _points(measurements, workload).items():
        if not points:
            continue
        colour, marker = _STYLES[tool]
        walls, qualities, _ = zip(*points, strict=True)
        axes.plot(walls, qualities, color=colour, marker=marker, label=tool.title)
        offset, side = ((6, -11), "left") if tool is MMSEQS else ((-3, 6), "right")
        for wall, quality, setting in points:
            axes.annotate(
                setting, (wall, quality), offset, textcoords="offset points", ha=side, color=colour, size=8
            )
    axes.set(
        title=workload.name, xscale="log", xlabel="wall time on two threads, s", ylabel=_PANELS[workload]
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.margins(0.1)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
