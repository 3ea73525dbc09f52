import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from shiftbank.models import InputError, quincunx

FRAME = {"width": 48, "height": 40}


def lattice(across, down, shape=(40, 48)):
    y, x = np.indices(shape)
    return (y % down == 0) & ((x + y // down * across) % (2 * across) == 0)


def square_error(quarter):
    """The paper's equation 10 by the midpoint rule, for the taps h[n2][n1] of its figure 1."""
    w = (np.arange(600) + 0.5) * np.pi / 600
    down, across = (np.cos(np.outer(w, range(n))) * np.minimum(range(1, n + 1), 2) for n in (5, 3))
    h, distance = down @ np.array(quarter) @ across.T / 64, np.add.outer(2 * w, w) / np.pi
    return (((h[distance <= 0.4] - 4) ** 2).sum() + (h[distance >= 1.4] ** 2).sum()) * (
        2 * w[0]
    ) ** 2


def test_the_papers_example_reaches_the_integer_optimum_with_exact_constraints():
    published = [[48, 25, 0], [38, 18, -1], [19, 6, -4], [4, -2, -4], [0, -2, -2]]
    assert square_error(published) == pytest.approx(0.0098, abs=1e-4)
    model = quincunx(1, 2, size=[5, 9], coefficient_bits=7, search_width=4, **FRAME)
    taps = np.array(model.coefficients)
    assert model.fraction_bits == 6 and np.abs(taps).max() < 64
    assert square_error(taps[4:, 2:]) == pytest.approx(0.00737, abs=2e-5)
    assert model.metrics["integrated_square_error"] == pytest.approx(0.00737, abs=1e-5)
    assert model.metrics["continuous_square_error"] == pytest.approx(0.0036, abs=5e-5)
    y, x = np.indices(taps.shape)
    constrained = [(taps * sign).sum() for sign in (1, (-1) ** y, (-1) ** x * 1j**y)]
    assert constrained == [4 * 64, 0, 0]


@settings(max_examples=25)
@given(
    st.integers(1, 4),
    st.integers(1, 3),
    st.integers(5, 6),
    st.sampled_from(["mirror", "replicate"]),
    st.sampled_from(["interpolate", "decimate"]),
)
def test_a_flat_field_stays_flat_up_to_the_corners(across, down, lines, border, direction):
    frame = {"width": 24, "height": down * lines}
    model = quincunx(across, down, border=border, direction=direction, search_width=8, **frame)
    (level,) = np.unique(model(np.full((model.input_framing.lines, model.input_framing.line), 77)))
    assert level / 2**model.fraction_bits / (model.gains or [1])[0] == pytest.approx(77, abs=1e-12)


@pytest.mark.parametrize(("across", "down"), [(1, 1), (1, 2), (3, 2)])
def test_both_directions_are_scipys_convolution_on_the_lattice(photograph, across, down):
    points = lattice(across, down)
    model = quincunx(across, down, direction="decimate", **FRAME)
    filtered = ndimage.convolve(photograph, model.coefficients, mode="mirror")
    assert model(photograph).ravel().tolist() == filtered[points].tolist()

    samples = photograph[points].reshape(40 // down, -1)
    model = quincunx(across, down, border="zero", **FRAME)
    stuffed = photograph * points
    assert (model(samples) == ndimage.convolve(stuffed, model.coefficients, mode="constant")).all()
    # The mirror stands on the lattice's last line and column.
    inner = np.s_[: 41 - down, : 49 - across]
    mirrored = ndimage.convolve(stuffed[inner], model.coefficients, mode="mirror")
    assert (quincunx(across, down, **FRAME)(samples)[inner] == mirrored).all()


def test_sums_of_two_powers_of_two():
    model = quincunx(1, 2, coefficient_bits=7, terms=2, **FRAME)
    powers = [0] + [sign << n for n in range(8) for sign in (1, -1)]
    assert set(np.ravel(model.coefficients)) <= {a + b for a in powers for b in powers}
    assert np.ptp(model(np.ones((20, 24), int))) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"l": 5}, "multiple of 10. Use 40 or 50"),
        ({"k": 3}, "Use 39 or 42"),
        ({"size": [4, 5]}, r"Use \[5, 5\]"),
        ({"l": 4, "size": 3}, r"at least \[9, 3\]"),
        ({"passband": 1.5}, "must rise"),
        ({"direction": "up"}, "interpolate"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        quincunx(**FRAME | options)
