"""Figure 2 on disk: a CSV with a row for each draw, and the plot."""

import csv
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ._draws import METHODS, Outcome
from ._means import Point

# Colour (from Okabe and Ito's set, for colour-blind readers), marker and line.
_STYLES = {
    "base_random": ("#777777", "x", ":"),
    "base_heuristic": ("#cc79a7", "+", ":"),
    "bicriteria": ("#e69f00", "v", "-"),
    "geometric": ("#009e73", "^", "-"),
    "combinatorial": ("#0072b2", "s", "-"),
    "best": ("#d55e00", "o", "-"),
    "lower_bound": ("#000000", "", "--"),
}


def write_csv(path: Path, outcomes: Sequence[Outcome]) -> None:
    """Write each draw's settings and every method's k."""
    rows = [
        {**asdict(each.draw), **each.k, "bicriteria_valid": int(each.bicriteria_valid)}
        for each in outcomes
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def write_plot(path: Path, points: Sequence[Point], *, title: str) -> None:
    """Plot mean k against δ, with a panel for each distribution."""
    from matplotlib.figure import Figure

    distributions = list(dict.fromkeys(point.distribution for point in points))
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    panels = figure.subplots(1, len(distributions), sharey=True, squeeze=False)[0]
    for panel, distribution in zip(panels, distributions, strict=True):
        own = [point for point in points if point.distribution == distribution]
        deltas = [point.delta for point in own]
        for method in own[0].mean_k:
            colour, marker, line = _STYLES[method]
            ks = [point.mean_k[method] for point in own]
            panel.plot(deltas, ks, line, color=colour, marker=marker, label=METHODS[method])
        panel.set(title=f"{distribution} windows", xticks=deltas)
        panel.set_xlabel(r"$\delta$ (windows up to $2^\delta$ slots)")
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", alpha=0.3)
    panels[0].set(ylabel="mean k (most sensors on in a slot)", ylim=(0, None))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    figure.suptitle(title)
    figure.savefig(path, dpi=130)
