"""What a chapter shows: verdicts, figures, tables and computed sentences."""

import base64
import io
import json
import os
import re
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

from mrs.report import _checks, _figures, _text
from mrs.report._checks import Correction, Result

DPI = 150


class Chapter:
    """The checks and displays of one notebook. Making one sets the figure style.

    `number`, `formula`, `claim` and `cannot` each record a result: `where` it is in
    the paper, and `what` it is. `verdicts` shows those recorded since its last call.
    If the environment variable ``MRS_EXPORT`` names a folder, each figure is also
    written there as SVG, and each table as CSV.

    Parameters
    ----------
    name : str
        Starts the name of each exported file.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._results: dict[tuple[str, str], Result] = {}  # so a cell can run twice
        self._pending: list[Result] = []
        plt.rcParams.update(_figures.STYLE)

    def _record(self, result: Result) -> None:
        self._results[result.where, result.what] = result
        self._pending.append(result)

    def number(
        self,
        where: str,
        what: str,
        printed: Any,
        ours: Any,
        correction: Correction | None = None,
    ) -> None:
        """Check numbers to half a unit of each one's last printed digit.

        `printed` is text: numbers with spaces between them, or a sequence of strings.
        """
        compare = _checks.compare_numbers
        self._record(_checks.judge(where, what, compare, printed, ours, correction))

    @staticmethod
    def agrees(printed: Any, ours: Any) -> np.ndarray:
        """The test that `number` applies, as True or False for each number."""
        return _checks.agreement(printed, ours)

    def formula(
        self,
        where: str,
        what: str,
        printed: Any,
        ours: Any,
        correction: Correction | None = None,
        given: Mapping[Any, Any] | None = None,
    ) -> None:
        """Check that SymPy expressions, lists or matrices are identical.

        Dicts compare case by case. `given` defines any abbreviations that they use.
        """
        compare = partial(_checks.compare_formulas, given=given or {})
        self._record(_checks.judge(where, what, compare, printed, ours, correction))

    def claim(
        self,
        where: str,
        what: str,
        printed: str,
        ours: tuple[bool, str],
        correction: Correction | None = None,
    ) -> None:
        """Check a statement. `ours` is the outcome of a test, and its evidence."""
        compare = _checks.compare_claim
        self._record(_checks.judge(where, what, compare, printed, ours, correction))

    def cannot(self, where: str, what: str, reason: str) -> None:
        """Record a result that cannot be checked, and why."""
        if not reason:
            raise ValueError(f"say why {where} cannot be checked")
        self._record(Result(where, what, _checks.UNCHECKED, [f"*Reason:* {reason}"]))

    def verdicts(self) -> None:
        """Show the results recorded since the last call."""
        for result in self._pending:
            _markdown(result.markdown(), result=result._asdict())
        self._pending.clear()

    def close(
        self, *, reproduced: int, corrected: int, not_reproduced: int, unchecked: int
    ) -> None:
        """Show how many results have each verdict; raise if not as expected."""
        self.verdicts()
        counted = Counter(result.verdict for result in self._results.values())
        found = {verdict: counted[verdict] for verdict in _checks.VERDICTS}
        if list(found.values()) != [reproduced, corrected, not_reproduced, unchecked]:
            raise AssertionError(f"the verdicts have changed, and are now {found}")
        counts = pd.Series(found, name="results").rename_axis("verdict")
        _markdown(_text.table(counts.to_frame(), {}))

    @staticmethod
    def say(text: str) -> None:
        """Show Markdown, such as a sentence with computed numbers in it."""
        _markdown(_text.powers_of_ten(text))

    @staticmethod
    def math(name: str, expression: Any) -> None:
        """Show "name = expression", given LaTeX and a SymPy expression."""
        import sympy

        _markdown(f"$$\n{name} = {sympy.latex(expression)}\n$$")

    def table(
        self,
        frame: pd.DataFrame,
        name: str,
        caption: str,
        formats: str | Mapping[Any, str] = ".4f",
    ) -> None:
        """Show a table. `formats` is a format for every column, or one by column."""
        _markdown(f"**{name}.** {caption}\n\n{_text.table(frame, formats)}")
        if path := self._export_path(name, "csv"):
            plain = frame.replace(r"\*\*", "", regex=True)
            plain.to_csv(path, index=any(frame.index.names), float_format="%.12g")

    def figure(
        self,
        figure: Any,
        name: str,
        caption: str,
        alt: str,
        *,
        data: Any = None,
        guard: bool = True,
    ) -> None:
        """Show a Matplotlib figure (or that of some axes), and close it.

        The output's text holds a checksum of the plotted numbers and of any further
        `data`, which lets nbval notice a changed figure. Turn `guard` off only where
        the numbers depend on the machine.
        """
        figure = figure.figure
        digest = _figures.checksum(figure, data) if guard else "not guarded"
        self._picture(figure, name, caption, alt, digest)

    def sliders(
        self,
        curves: pd.DataFrame,
        name: str,
        caption: str,
        alt: str,
        *,
        controls: Mapping[str, float],
        xlabel: str,
        ylabel: str,
        log: bool = False,
    ) -> None:
        """Show a still figure that the book's site turns into one with sliders.

        `curves` has a row for each combination, as from `mrs.sweep`. Its last index
        level runs along the x axis. `controls` has, for each other level in turn, the
        slider's label and first value.
        """
        levels = [curves.index.unique(k) for k in range(curves.index.nlevels)]
        curves = curves.reindex(pd.MultiIndex.from_product(levels))
        sliders = [
            {"label": label, "values": level.tolist(), "start": level.get_loc(start)}
            for (label, start), level in zip(controls.items(), levels[:-1], strict=True)
        ]
        setting = ", ".join(f"{label} = {value:g}" for label, value in controls.items())
        still = curves.loc[tuple(controls.values())]
        scale = "log" if log else "linear"
        axes = _figures.plot(still, xlabel, ylabel, title=setting, yscale=scale)
        figure: Any = axes.figure
        digest = _figures.checksum(figure, np.log(curves) if log else curves)
        spec = {
            "sliders": sliders,
            "x": levels[-1].tolist(),
            "curves": {c: [float(f"{v:.5g}") for v in curves[c]] for c in curves},
            "colours": _figures.COLOURS,
            "xlabel": xlabel,
            "ylabel": ylabel,
            "log": log,
        }
        packed = json.dumps(spec, separators=(",", ":"))
        self._picture(figure, name, caption, alt, digest, sliders=packed)

    def _picture(
        self, figure: Any, name: str, caption: str, alt: str, digest: str, **more: str
    ) -> None:
        if not alt:
            raise ValueError(f"{name} needs alt text")
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=DPI, metadata={"Software": None})
        if path := self._export_path(name, "svg"):
            figure.savefig(path, metadata={"Date": None, "Creator": None})
        plt.close(figure)
        picture = {
            "image/png": base64.b64encode(png.getvalue()).decode(),
            "text/plain": f"<{name}: {digest}>",
        }
        width = round(96 * figure.get_figwidth())
        about = {"image/png": {"width": width}, "mrs": {"alt": alt, **more}}
        display(picture, raw=True, metadata=about)
        _markdown(f"**{name}.** {caption}")

    def _export_path(self, name: str, suffix: str) -> Path | None:
        if not (folder := os.environ.get("MRS_EXPORT")):
            return None
        Path(folder).mkdir(parents=True, exist_ok=True)
        stem = "-".join(re.findall(r"\w+", f"{self._name} {name}".lower()))
        return Path(folder, f"{stem}.{suffix}")


def _markdown(text: str, **about: Any) -> None:
    display({"text/markdown": text}, raw=True, metadata={"mrs": about} if about else {})
