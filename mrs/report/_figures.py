"""The style of every figure, and a checksum of the numbers that one shows."""

import zlib
from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

# Colours that differ for colour-blind readers, from Okabe and Ito's palette.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000"]
DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3))]
STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",
    "figure.figsize": (5.8, 3.5),
    "font.size": 11,
    "grid.color": "#E6E6E6",
    "image.cmap": "cividis",
    "legend.edgecolor": "none",
    "legend.fontsize": "small",
    "legend.framealpha": 0.85,
    "legend.title_fontsize": "small",
    "lines.linewidth": 1.9,
    "lines.markersize": 4,
    "svg.hashsalt": "mrs",
}


def plot(
    curves: pd.DataFrame | pd.Series,
    xlabel: str,
    ylabel: str,
    axes: Axes | None = None,
    marker: str = "",
    **settings: Any,
) -> Axes:
    """Draw each column against the index. `settings` go to ``Axes.set``."""
    if axes is None:
        axes = plt.subplots()[1]
    for name, values in pd.DataFrame(curves).items():
        axes.plot(values.index, values.to_numpy(), marker=marker, label=str(name))
    if curves.index.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5]))
    axes.set(xlabel=xlabel, ylabel=ylabel, **settings)
    if curves.ndim == 2 and len(curves.columns) > 1:
        axes.legend(title=curves.columns.name)
    return axes


def checksum(figure: Figure, more: Any = None) -> str:
    """Changes if a plotted number moves by a millionth of its curve's size."""
    arrays = [array for axes in figure.axes for array in _plotted(axes)]
    if more is not None:
        arrays.append(np.asarray(more, dtype=float))
    words = [text.get_text() for axes in figure.axes for text in axes.texts]
    total = zlib.crc32(" ".join(words).encode())
    for array in arrays:
        if not np.isfinite(array).all():
            raise ValueError("the figure holds NaN, inf, or 0 on a logarithmic axis")
        size = np.abs(array).max(initial=1e-300)
        # The odd offset keeps round numbers away from the edge of a step.
        steps = np.floor(1e6 * np.append(array / size, np.log10(size)) + 1 / np.pi)
        total = zlib.crc32(steps.astype("<i8").tobytes(), total)
    return f"{sum(array.size for array in arrays):,} numbers, checksum {total:08x}"


def _plotted(axes: Axes) -> Iterator[np.ndarray]:
    if axes.get_label() == "<colorbar>":
        return
    pairs: list[Any] = [line.get_xydata() for line in axes.lines]
    pairs += [p.get_bbox().get_points() for p in axes.patches if type(p) is Rectangle]
    for collection in axes.collections:
        if (values := collection.get_array()) is not None:
            yield np.asarray(values, dtype=float)
        elif isinstance(collection, LineCollection):
            pairs += collection.get_segments()
        else:
            pairs.append(collection.get_offsets())
    for points in pairs:
        scales = axes.get_xscale(), axes.get_yscale()
        for values, scale in zip(np.transpose(points), scales, strict=True):
            is_rule = len(values) == 2  # such as axhline, which runs from 0 to 1
            with np.errstate(all="ignore"):
                yield np.log(values) if scale == "log" and not is_rule else values
