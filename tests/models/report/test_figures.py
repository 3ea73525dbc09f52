"""What the figures plot is compared with SciPy and NumPy."""

import base64
import io
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy import signal

from shiftbank.models import chain, fir, matrix
from shiftbank.models.core.cascade import Cascade
from shiftbank.models.core.design import Design
from shiftbank.models.core.model import Model
from shiftbank.models.core.stages import Lift, Tap
from shiftbank.models.core.summary import Band, Summary
from shiftbank.models.report.pareto import Mark, pareto_png
from shiftbank.models.report.responses import plots


def axes_of(model, title):
    return next(
        x.axes for x in plots(model.summary, model.response.taps, model.block) if x.title == title
    )


def curves(axes):
    return [line.get_data() for line in axes.lines]


@pytest.mark.parametrize("shift, low", [(1, 0), (np.exp(0.5j * np.pi * np.arange(21)), -24)])
def test_both_responses_are_scipys_in_hertz(shift, low):
    h = signal.firwin(21, 0.3) * shift
    model = fir(h, coefficient_bits=6, sample_rate=48_000)
    integers = np.array(model.coefficients)
    quantised = (integers @ [1, 1j] if low else integers) / 2**model.fraction_bits
    axes = axes_of(model, "Magnitude response")
    assert (axes.get_xlabel(), axes.get_xlim()) == ("Frequency (kHz)", (low, 24))
    for (f, level), taps in zip(curves(axes), (quantised, h), strict=True):
        expected = np.abs(signal.freqz(taps, worN=f, fs=48)[1])
        assert 10 ** (level / 20) == pytest.approx(expected, abs=1e-9)


def test_a_chain_plots_the_product_of_its_stages_and_each_at_its_own_rate():
    first, second = [1, 4, 6, 4, 1], [-1, 3, 3, -1]
    model = chain(fir(first, decimate=2), fir(second), sample_rate=8000)
    ((f, level),) = curves(axes_of(model, "Magnitude response"))
    product = signal.freqz(first, worN=f, fs=8)[1] * signal.freqz(second, worN=f, fs=4)[1]
    assert f[-1] == 4 and 10 ** (level / 20) == pytest.approx(np.abs(product), abs=1e-9)
    own = model.summary.sections[1].summary
    ((f, level),) = curves(plots(own, own.responses, False)[0].axes)
    expected = np.abs(signal.freqz(second, worN=f, fs=4)[1])
    assert f[-1] == 2 and 10 ** (level / 20) == pytest.approx(expected, abs=1e-9)


def test_each_channel_has_its_response_and_its_basis_function():
    rows = np.array([[1, 2, 4], [3, -1, 0]])
    model = matrix(rows)
    model = replace(model, summary=replace(model.summary, ideal=(rows[:, ::-1] + 0.1).tolist()))
    drawn = curves(axes_of(model, "Response of each channel"))
    for (f, level), h in zip(drawn, [*rows, *(rows + 0.1)], strict=True):
        assert 10 ** (level / 20) == pytest.approx(np.abs(signal.freqz(h, worN=f, fs=2)[1]))
    lines = axes_of(model, "Basis functions").lines
    assert [x.get_ydata().tolist() for x in lines if x.get_label() == "Quantised"] == rows.tolist()


def test_the_mask_stands_at_its_limits_relative_to_the_passband():
    model = fir(4 * signal.firwin(41, 0.3))
    mask = Band(0, 0.2, 4, 0.04), Band(0.4, 1, 0, 0.004)
    model = replace(model, summary=replace(model.summary, mask=mask))
    stop = axes_of(model, "Magnitude response").patches[-1].get_path().get_extents()
    assert (stop.xmin, stop.xmax, stop.ymin) == pytest.approx((0.4, 1, -60))
    above, below, _ = (
        x.get_path().get_extents() for x in axes_of(model, "Passband detail").patches
    )
    assert (above.ymin, below.ymax) == pytest.approx(20 * np.log10([1.01, 0.99]))


def test_a_long_filter_stays_small_and_its_svg_keeps_a_narrow_spur(parse):
    n = np.arange(8192)
    h = signal.firwin(8192, 0.1, window=("kaiser", 12)) + 0.02 / 8192 * np.cos(0.6137 * np.pi * n)
    model = fir(h, coefficient_bits=28)
    text, axes = model._repr_html_(), axes_of(model, "Magnitude response")
    paths = parse(text).figure("Magnitude response").all("path")
    (path,) = [x.attributes["d"] for x in paths if "#1f5fae" in x.attributes["style"]]
    x, y = np.array(re.findall(r"-?[\d.]+", path), float).reshape(-1, 2).T
    f, level = axes.transData.inverted().transform(np.c_[x, axes.figure.bbox.height - y]).T
    assert level[f > 0.2].max() == pytest.approx(-40, abs=0.2)
    assert f[f > 0.2][level[f > 0.2].argmax()] == pytest.approx(0.6137, abs=0.001)
    assert len(text) < 100_000


@pytest.mark.parametrize("rows", [[[1, -2, 3], [40, 5, -6]], [[7, 0, -1]]])
def test_a_small_matrix_shows_its_integers(rows, parse):
    figure = parse(matrix(rows)._repr_html_()).figure("Integer matrix")
    assert [[int(cell.text) for cell in row.all("td")] for row in figure.all("tr")] == rows


def test_a_large_matrix_is_a_picture_the_right_way_up(parse):
    rows = np.random.default_rng(0).integers(-127, 128, (64, 48))
    text = matrix(rows)._repr_html_()
    image = parse(text).figure("Integer matrix").all("image")[0].attributes
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(image["href"].split(",")[1]))))
    assert float(image["transform"].split()[3]) > 0
    assert ((pixels[..., 0] > pixels[..., 2]) == (rows > 0))[np.abs(rows) > 8].all()
    assert (axes_of(matrix(rows), "Integer matrix").images[0].get_array() == rows).all()
    assert len(text) < 30_000


def test_a_horizontal_blur_passes_every_vertical_frequency():
    summary = Summary("blur", "Blur", responses=[[[0.25, 0.5, 0.25]]], dimensions=2)
    model = Model(cascade=Cascade(1, ()), summary=summary)
    levels = np.array(axes_of(model, "Response").images[0].get_array())
    expected = np.cos(np.linspace(-1, 1, len(levels)) * np.pi / 2) ** 2
    assert 10 ** (levels / 20) == pytest.approx(np.tile(expected, (len(levels), 1)), abs=1e-9)
    (f, across), (_, down), _ = curves(axes_of(model, "Cuts through the response"))
    assert 10 ** (across / 20) == pytest.approx(np.cos(f * np.pi / 2) ** 2, abs=1e-9)
    assert down == pytest.approx(0, abs=1e-9)


def test_the_pareto_plot_has_the_front_in_order_and_takes_text_as_text(monkeypatch):
    saved, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: saved.append(f) or save(f, *a, **k))
    text = r"$\nonsense{$"
    points = [(700, 9, True), (50, 1, False), (2, 3, True)]
    marks = [Mark(cost, quality, text, best, False) for cost, quality, best in points]
    assert Image.open(io.BytesIO(pareto_png(text, marks, (text,) * 3, 1))).format == "PNG"
    (axes,) = saved[0].axes
    assert [x.get_xydata().tolist() for x in axes.lines] == [[[50, 1]], [[2, 3], [700, 9]]]
    assert "100" in [x.get_text() for x in axes.get_xticklabels()] and axes.get_xscale() == "log"


def test_the_flow_graph_as_drawn_computes_what_the_model_does(parse):
    rng = np.random.default_rng(1)
    steps = []
    for _ in range(20):
        target, source = map(int, rng.permutation(5)[:2])
        tap = Tap(source, int(rng.integers(-9, 10)) | 1)
        steps.append(Lift(target, (tap,), int(rng.integers(3)), subtract=bool(rng.integers(2))))
    model = Model(cascade=Cascade(5, tuple(steps)))
    x = [int(v) << 44 for v in rng.integers(-99, 99, 5)]
    expected = model.run([x])[0].tolist()
    for strip in parse(model._repr_html_()).figure("Flow graph").all("svg"):
        rails = [float(label.attributes["y"]) for label in strip.all("text.lane")]
        labels = [label for label in strip.all("text") if "class" not in label.attributes]
        dots, heads = strip.all("circle"), strip.all("path.dot")
        for dot, head, label in zip(dots, heads, labels, strict=True):
            places = dot.attributes["cy"], re.findall(r"\d+", head.attributes["d"])[1]
            source, target = (np.abs(np.subtract(rails, float(y))).argmin() for y in places)
            x[target] += x[source] * Fraction(label.text.replace("\N{MINUS SIGN}", "-"))
    assert x == expected


def test_a_notebook_cell_styles_only_itself(parse):
    root = parse(Design.of(fir([1, 2, 1]), "smooth", input_bits=9)._repr_html_())
    (cell,) = root.children
    assert cell.attributes == {"class": "shiftbank"}
    assert "smooth" in cell.text and "1 lane of 9 bits" in cell.text
    rules = re.findall(r"([^{}]+)\{", re.sub(r"@media.*\{", "", root.all("style")[0].text))
    assert all(x.strip().startswith(".shiftbank") for rule in rules for x in rule.split(","))
    assert len(root.all("style")) == 1
    other = parse(fir([1, 3, 1])._repr_html_())
    ours, theirs = ({x.attributes.get("id") for x in page.walk()} for page in (root, other))
    assert ours & theirs == {None}
