"""The ratios as a chart."""

import re

from matplotlib.figure import Figure


def draw(figures, path):
    """One bar for each figure that has a goal."""
    figures = [figure for figure in figures if figure.goal is not None][::-1]
    labels = [re.sub(r" \([\d,]+ \w+\)|`", "", f"{figure.work}  /  {figure.peer}") for figure in figures]
    chart = Figure(figsize=(10.5, 0.27 * len(figures) + 1.1), layout="constrained")
    axes = chart.subplots()
    places = range(len(figures))
    for met, colour, label in ((True, "#2b7bba", "goal met"), (False, "#d95f02", "goal missed")):
        chosen = [n for n in places if (figures[n].ratio <= figures[n].goal) == met]
        axes.barh(
            chosen, [figures[n].ratio for n in chosen], height=0.65, color=colour, label=label if chosen else None
        )
    axes.scatter([figure.goal for figure in figures], places, marker="|", s=130, color="black", label="goal", zorder=3)
    for place, figure in enumerate(figures):
        axes.text(max(figure.ratio, figure.goal) + 0.03, place, f"{figure.ratio:.2f}", va="center", fontsize=8)
    axes.axvline(1, color="grey", linewidth=0.6, zorder=0)
    axes.set_yticks(places, labels, fontsize=8)
    axes.set(xlabel="our time or size over the peer's (less is better)", ylim=(-0.7, len(figures) - 0.3))
    axes.margins(x=0.08)
    axes.spines[["top", "right"]].set_visible(False)
    chart.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=8)
    chart.savefig(path, dpi=110)
