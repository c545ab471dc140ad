"""Verdicts are computed by the stated rules, and a changed figure is noticed."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from mrs.report import Chapter, Correction, _chapter, plot

x, y = sp.symbols("x y", positive=True)
CORRECTED = "reproduced after correction"


@pytest.fixture
def shown(monkeypatch):
    outputs = []

    def display(data, raw, metadata):
        outputs.append(data | metadata.get("mrs", {}))

    monkeypatch.setattr(_chapter, "display", display)
    monkeypatch.delenv("MRS_EXPORT", raising=False)
    return outputs


@pytest.mark.parametrize(
    ("kind", "printed", "ours", "correction", "verdict"),
    [
        ("number", "0.25", 0.2549, None, "reproduced"),
        ("number", "0.25", 0.2551, None, "not reproduced"),
        ("number", "0.250", 0.2549, None, "not reproduced"),
        ("number", "1.2e-7", 1.26e-7, None, "not reproduced"),
        ("number", "1.0 2.0", [1, 2.1], None, "not reproduced"),
        ("number", "1.0", math.inf, None, "not reproduced"),
        ("number", "0.52", 0.25, Correction("swap", printed="0.25"), CORRECTED),
        ("number", "0.52", 0.25, Correction("refit", ours=0.52), CORRECTED),
        ("number", "0.52", 0.25, Correction("refit", ours=0.53), "not reproduced"),
        ("number", "0.25", 0.25, Correction("needless", ours=9), "reproduced"),
        ("formula", (x**2 - 1) / (x - 1), x + 1, None, "reproduced"),
        ("formula", 2 * sp.cosh(x), sp.exp(x) + sp.exp(-x), None, "reproduced"),
        ("formula", x + y / 10**40, x, None, "not reproduced"),
        ("formula", {"a": x, "b": x}, {"a": x, "b": y}, None, "not reproduced"),
        ("formula", [x, -y], [x, y], Correction("sign", [x, y]), CORRECTED),
        ("claim", "It rises.", (np.True_, "It does."), None, "reproduced"),
        ("claim", "It rises.", (False, "It falls."), None, "not reproduced"),
    ],
)
def test_the_verdict(shown, kind, printed, ours, correction, verdict):
    chapter = Chapter("test")
    getattr(chapter, kind)("Eq. 1", "a result", printed, ours, correction)
    chapter.verdicts()
    (output,) = shown
    assert output["result"]["verdict"] == verdict
    assert f"**{verdict}**" in output["text/markdown"]


@given(st.floats(-1e4, 1e4), st.integers(0, 6))
def test_a_rounded_number_agrees_and_one_two_units_away_does_not(value, places):
    printed = [f"{v:.{places}f}" for v in (value, value + 2 * 10.0**-places)]
    assert Chapter.agrees(printed, [value, value]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("kind", "printed", "ours", "message"),
    [
        ("number", 0.25, 0.25, "must be text"),
        ("number", "0.25", math.nan, "must be finite"),
        ("number", "abc", 1, "finite decimal"),
        ("number", "1 2", [1], "2 printed numbers and 1 of ours"),
        ("formula", 0.1 * x, x / 10, "must be exact"),
        ("claim", "It rises.", ("yes", ""), "True or False"),
    ],
)
def test_a_check_that_cannot_be_made_is_an_error(kind, printed, ours, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(Chapter("test"), kind)("Eq. 1", "a result", printed, ours)


def test_closing_fails_if_a_verdict_has_changed(shown):
    chapter = Chapter("test")
    chapter.number("Eq. 1", "a result", "1.0", 2)
    chapter.cannot("Figure 1", "a curve", "No image.")
    chapter.close(reproduced=0, corrected=0, not_reproduced=1, unchecked=1)
    with pytest.raises(AssertionError, match="verdicts have changed"):
        chapter.close(reproduced=1, corrected=0, not_reproduced=0, unchecked=1)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_figures_text_follows_its_numbers_but_not_their_noise(shown, scale):
    for change in 0, 1e-14, 1e-4:
        curve = pd.Series([1, 0.5 * (1 + change), 1e-30])
        Chapter("test").figure(
            plot(curve, "x", "y", yscale=scale), "Figure 1", "c", "a"
        )
    first, noisy, changed = (output["text/plain"] for output in shown[::2])
    assert first == noisy != changed


def test_a_figure_with_nan_is_refused(shown):
    with pytest.raises(ValueError, match="NaN"):
        Chapter("test").figure(plot(pd.Series([1, math.nan]), "x", "y"), "F", "c", "a")
    plt.close()


def test_a_table_shows_no_float_noise(shown):
    frame = pd.DataFrame({"p": [0.1 + 0.2, -1e-17], "n": [1000, 2]})
    Chapter("test").table(frame, "Table A", "Caption.", ".2f")
    assert shown[0]["text/markdown"].endswith("| 0.30 | 1,000 |\n| 0.00 | 2 |")


def test_exports_are_named_by_paper_and_number(shown, monkeypatch, tmp_path):
    monkeypatch.setenv("MRS_EXPORT", str(tmp_path))
    chapter, frame = Chapter("lv2021"), pd.DataFrame({"p": [0.25, 0.5]})
    chapter.table(frame, "Table 5(b)", "Caption.")
    chapter.figure(plot(frame, "x", "y"), "Figure 3", "Caption.", "A line.")
    assert pd.read_csv(tmp_path / "lv2021-table-5-b.csv").equals(frame)
    assert "<svg" in (tmp_path / "lv2021-figure-3.svg").read_text()
