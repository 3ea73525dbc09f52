import numpy as np
import pytest
from scipy import optimize, signal

from shiftbank.models import InputError, shaped_kernel

FX, FY = np.meshgrid(*[np.fft.fftfreq(200) * 2] * 2)
X, Y = np.abs(FX), np.abs(FY)


def magnitude(real):
    return np.abs(np.fft.fft2(real, FX.shape))


@pytest.mark.parametrize(
    ("options", "passband", "stopband"),
    [
        (("circular", 0.3, 0.65, {}), np.hypot(X, Y) <= 0.3, np.hypot(X, Y) >= 0.65),
        (("circular", 0.65, 0.3, {}), np.hypot(X, Y) >= 0.65, np.hypot(X, Y) <= 0.3),
        (("diamond", 0.6, 1.1, {}), X + Y <= 0.6, X + Y >= 1.1),
        (
            ("rectangular", 0.2, 0.6, {"aspect": 1.5}),
            (X <= 0.2) & (Y <= 0.3),
            (X >= 0.6) | (Y >= 0.9),
        ),
        (("fan", 0.38, 0.62, {}), Y <= X - 0.24, Y >= X + 0.24),
        (
            ("fan", 0.38, 0.62, {"rotation": 45}),
            (FX * FY > 0) & (np.abs(X - 0.5) < 0.33) & (np.abs(Y - 0.5) < 0.33),
            (FX * FY < 0) & (np.abs(X - 0.5) < 0.33) & (np.abs(Y - 0.5) < 0.33),
        ),
        (
            ("circular", [0.45, 0.55], [0.1, 0.9], {}),
            np.abs(np.hypot(X, Y) - 0.5) <= 0.05,
            np.abs(np.hypot(X, Y) - 0.5) >= 0.4,
        ),
    ],
)
def test_each_shape_passes_and_stops_what_it_should_and_says_how_well(options, passband, stopband):
    shape, pass_edge, stop_edge, more = options
    kernel = shaped_kernel(shape, size=11, passband=pass_edge, stopband=stop_edge, **more)
    h, said = magnitude(kernel.real), kernel.measure(kernel.real)
    for key, error in (("passband", np.abs(h[passband] - 1)), ("stopband", h[stopband])):
        assert error.max() < 0.08
        assert error.max() == pytest.approx(said[f"{key}_error"], rel=0.2)
    if passband[0, 0] or stopband[0, 0]:
        assert kernel.real.sum() == passband[0, 0]


def test_minimax_is_the_linear_programs_optimum():
    kept = (FX >= 0) & (FY >= 0) | (X == 1) | (Y == 1)
    kept &= (X + Y <= 0.5 + 1e-9) | (X + Y >= 1 - 1e-9)
    x, y = X[kept], Y[kept]
    basis = np.stack(
        [np.cos(np.pi * i * x) * np.cos(np.pi * j * y) for i, j in np.ndindex(3, 3)], 1
    )
    wanted, ones = 1.0 * (x + y < 0.75), np.ones((len(x), 1))
    rows, limits = np.block([[basis, -ones], [-basis, -ones]]), np.append(wanted, -wanted)
    optimum = optimize.linprog([0] * 9 + [1], rows, limits, bounds=(None, None)).fun
    kernel = shaped_kernel("diamond", size=5, passband=0.5, stopband=1.0, exact_dc=False)
    assert np.abs(magnitude(kernel.ideal)[kept] - wanted).max() == pytest.approx(optimum, rel=0.01)


def test_least_squares_on_one_row_is_firls():
    edges = {"passband": 0.25, "stopband": 0.5, "aspect": 99, "exact_dc": False}
    kernel = shaped_kernel("rectangular", size=[15, 1], method="least_squares", **edges)
    assert np.allclose(kernel.ideal, signal.firls(15, [0, 0.25, 0.5, 1], [1, 1, 0, 0]), atol=2e-4)


@pytest.mark.parametrize("method", ["minimax", "gp"])
def test_the_thesis_diamond_reaches_its_error_both_ways(method):
    edges = {"passband": 0.875, "stopband": 1.125, "exact_dc": False}
    h = magnitude(shaped_kernel("diamond", size=16, method=method, **edges).ideal)
    assert np.abs(h[X + Y <= 0.875] - 1).max() < 0.023
    assert h[X + Y >= 1.125].max() < 0.023


@pytest.mark.parametrize("method", ["minimax", "gp"])
@pytest.mark.parametrize(
    "matrix", [[[1, -1], [1, 1]], [[1, -1], [1, 2]], [[2, 0], [0, 2]], [[2, 1], [-1, 2]]]
)
def test_an_mth_band_kernel_interpolates_its_lattice_exactly(matrix, method):
    kernel = shaped_kernel(sampling_matrix=matrix, size=11, passband=0.5, method=method)
    y, x = np.indices((31, 31)) - 15
    steps = np.linalg.solve(matrix, [x.ravel(), y.ravel()])
    lattice = np.isclose(steps, np.rint(steps)).all(axis=0).reshape(x.shape)
    samples = np.random.default_rng(0).integers(-99, 99, x.shape) * lattice
    centre = kernel.taps[5, 5]
    assert (signal.convolve2d(samples, kernel.taps, "same") == centre * samples)[lattice].all()
    assert (signal.convolve2d(lattice, kernel.taps, "valid") == centre).all()
    (a, b), (c, d) = matrix
    passband = np.maximum(np.abs(a * FX + c * FY), np.abs(b * FX + d * FY)) <= 0.5
    assert np.abs(magnitude(kernel.real)[passband] - 1).max() < 0.06


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stopband": 0.3}, "two different"),
        ({"stopband": None}, "both passband and stopband"),
        ({"stopband": 1.6}, "stopband holds next to no frequency"),
        ({"size": [3, 3, 3]}, r"\[width, height\]"),
        ({"method": "gp"}, "needs a sampling_matrix"),
        ({"rotation": 10}, "fan"),
        ({"sampling_matrix": [[2, 0], [0, 2]]}, "either a shape or"),
        ({"shape": None, "sampling_matrix": [[1, 1], [1, 1]]}, "determinant"),
        ({"shape": None, "sampling_matrix": [[2, 0], [0, 2]]}, "Nyquist limit at 1"),
        ({"shape": None, "sampling_matrix": [[7, 0], [0, 1]]}, r"Try size = \[13, 1\]"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        shaped_kernel(
            **{"shape": "circular", "size": 5, "passband": 0.3, "stopband": 0.7} | options
        )
