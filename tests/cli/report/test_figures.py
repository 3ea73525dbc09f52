"""Figures are read back through their own axes, and compared with SciPy and NumPy."""

import base64
import io
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image
from scipy import signal

from shiftbank.models import fir, matrix
from shiftbank.models.core.cascade import Cascade
from shiftbank.models.core.design import Design
from shiftbank.models.core.model import Model
from shiftbank.models.core.stages import Lift, Tap
from shiftbank.models.core.summary import Band, Summary


def number(text):
    return text.replace("\N{MINUS SIGN}", "-")


def scales(figure):
    """From the data's grid to the values of the x and y axes, going by the tick labels."""
    size = float(figure.all("svg.data")[0].attributes["viewbox"].split()[-1])
    found = []
    for axis, offset in (("x", "16"), ("y", "4")):
        ticks = figure.all("text", dy=offset)
        places = [float(tick.attributes[axis][:-1]) / 100 * size for tick in ticks]
        found.append(np.poly1d(np.polyfit(places, [float(number(x.text)) for x in ticks], 1)))
    return found


def curves(figure):
    """The lines of a chart, the hindmost first."""
    x, y = scales(figure)
    paths = [p.attributes["d"] for p in figure.all("path") if "l" in p.attributes["d"]]
    points = [np.array(re.findall(r"-?\d+", d), int).reshape(-1, 2).cumsum(0) for d in paths]
    return [(x(p[:, 0]), y(p[:, 1])) for p in points]


def picture(figure):
    data = figure.all("image")[0].attributes["href"].split(",")[1]
    return np.array(Image.open(io.BytesIO(base64.b64decode(data))))


@pytest.mark.parametrize("shift, low", [(1, 0), (np.exp(0.5j * np.pi * np.arange(21)), -24)])
def test_both_responses_are_scipys_in_hertz(shift, low, parse):
    h = signal.firwin(21, 0.3) * shift
    model = fir(h, coefficient_bits=6, sample_rate=48_000)
    integers = np.array(model.coefficients)
    quantised = (integers @ [1, 1j] if low else integers) / 2**model.fraction_bits
    figure = parse(model._repr_html_()).figure("Magnitude response")
    assert "Frequency (kHz)" in figure.text
    for (f, level), taps in zip(curves(figure), (h, quantised), strict=True):
        assert f[[0, -1]] == pytest.approx([low, 24], abs=0.02)
        expected = np.abs(signal.freqz(taps, worN=f, fs=48)[1])
        assert 10 ** (level / 20) == pytest.approx(expected, rel=0.01, abs=0.004)


def test_the_mask_stands_at_its_limits_relative_to_the_passband(parse):
    model = fir(4 * signal.firwin(41, 0.3))
    mask = Band(0, 0.2, 4, 0.04), Band(0.4, 1, 0, 0.004)
    root = parse(replace(model, summary=replace(model.summary, mask=mask))._repr_html_())

    def zones(caption):
        x, y = scales(figure := root.figure(caption))
        sides = [re.findall(r"-?\d+", p.attributes["d"]) for p in figure.all("path.zone")]
        return [(x(int(a)), x(int(c)), y(int(d)), y(int(b))) for a, b, c, d, _ in sides]

    assert zones("Magnitude response")[-1][:3] == pytest.approx((0.4, 1, -60), rel=0.002)
    above, below, _ = zones("Passband detail")
    assert (above[2], below[3]) == pytest.approx(20 * np.log10([1.01, 0.99]), abs=0.001)


def test_a_long_filter_stays_small_and_keeps_a_narrow_spur(parse):
    n = np.arange(8192)
    h = signal.firwin(8192, 0.1, window=("kaiser", 12)) + 0.02 / 8192 * np.cos(0.6137 * np.pi * n)
    text = fir(h, coefficient_bits=28)._repr_html_()
    f, level = curves(parse(text).figure("Magnitude response"))[-1]
    assert level[f > 0.2].max() == pytest.approx(-40, abs=0.2)
    assert f[f > 0.2][level[f > 0.2].argmax()] == pytest.approx(0.6137, abs=0.001)
    assert len(text) < 100_000


@pytest.mark.parametrize("rows", [[[1, -2, 3], [40, 5, -6]], [[7, 0, -1]]])
def test_a_small_matrix_shows_its_integers(rows, parse):
    figure = parse(matrix(rows)._repr_html_()).figure("Integer matrix")
    assert [[int(cell.text) for cell in row.children] for row in figure.all("tr")] == rows


def test_a_large_matrix_is_a_picture_the_right_way_up(parse):
    rows = np.random.default_rng(0).integers(-127, 128, (64, 48))
    text = matrix(rows)._repr_html_()
    levels = picture(parse(text).figure("Integer matrix"))
    assert np.corrcoef(levels.ravel(), rows.ravel())[0, 1] > 0.999
    assert len(text) < 30_000


def test_a_horizontal_blur_passes_every_vertical_frequency(parse):
    summary = Summary("blur", "Blur", responses=[[[0.25, 0.5, 0.25]]], dimensions=2)
    root = parse(Model(cascade=Cascade(1, ()), summary=summary)._repr_html_())
    levels = picture(root.figure("Response"))
    assert (levels == levels[0]).all() and levels[0].argmax() > 0 and levels[0, 0] == 0
    (f, across), (_, down), _ = curves(root.figure("Cuts through the response"))
    assert 10 ** (across[f < 0.8] / 20) == pytest.approx(np.cos(f[f < 0.8] * np.pi / 2) ** 2, 0.01)
    assert down == pytest.approx(0, abs=0.05)


def test_the_ladder_as_drawn_computes_what_the_model_does(parse):
    rng = np.random.default_rng(1)
    steps = []
    for _ in range(20):
        target, source = map(int, rng.permutation(5)[:2])
        tap = Tap(source, int(rng.integers(-9, 10)) | 1)
        steps.append(Lift(target, (tap,), int(rng.integers(3)), subtract=bool(rng.integers(2))))
    model = Model(cascade=Cascade(5, tuple(steps)))
    x = [int(v) << 44 for v in rng.integers(-99, 99, 5)]
    expected = model.run([x])[0].tolist()
    for tile in parse(model._repr_html_()).figure("Steps").all("svg"):
        rails = [float(label.attributes["y"]) for label in tile.all("text.lane")]
        labels = [label for label in tile.all("text") if "class" not in label.attributes]
        for dot, head, label in zip(tile.all("circle"), tile.all("path.dot"), labels, strict=True):
            places = dot.attributes["cy"], re.findall(r"\d+", head.attributes["d"])[1]
            source, target = (np.abs(np.subtract(rails, float(y))).argmin() for y in places)
            x[target] += x[source] * Fraction(number(label.text))
    assert x == expected


def test_a_notebook_cell_styles_only_itself(parse):
    root = parse(Design.of(fir([1, 2, 1]), "smooth", input_bits=9)._repr_html_())
    (cell,) = root.children
    assert cell.attributes == {"class": "shiftbank"}
    assert "smooth" in cell.text and "1 lane of 9 bits" in cell.text
    rules = re.findall(r"([^{}]+)\{", root.all("style")[0].text)
    assert all(x.strip().startswith(".shiftbank") for rule in rules for x in rule.split(","))
    assert not any("id" in element.attributes for element in root.walk())
