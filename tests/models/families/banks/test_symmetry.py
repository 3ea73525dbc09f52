"""Each family's symmetry: to rounding error before quantisation, and exactly in integers after."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shiftbank.models.families.banks.bank import assemble


def parallel(a, b, tolerance):
    """Whether one row is a multiple of the other. On integers, nothing here rounds."""
    k = np.argmax(np.abs(a))
    return bool(b[k]) and np.abs(a * b[k] - b * a[k]).max() <= tolerance


def alternated(row):
    return row * (-1) ** np.arange(len(row))


def linear_phase(h, tolerance):
    return all(parallel(row, row[::-1], tolerance) for row in h)


def mirror_image(h, tolerance):
    return all(parallel(alternated(a[::-1]), b, tolerance) for a, b in zip(h, h[::-1], strict=True))


def modulated(h, tolerance):
    """Taps two blocks apart, or mirrored about the middle of one, share a column of cosines."""
    size, length = h.shape
    places = (np.arange(length) + size // 2 + length // 2 + size) % (2 * size)
    columns = np.minimum(places, 2 * size - 1 - places)
    firsts = {column: n for n, column in reversed(list(enumerate(columns))) if h[:, n].any()}
    live = [(n, column) for n, column in enumerate(columns) if h[:, n].any()]
    return all(parallel(h[:, firsts[column]], h[:, n], tolerance) for n, column in live)


BANKS = {
    ("fast", 8, 24): [linear_phase],
    ("full", 6, 12): [linear_phase],
    ("lp_pr", 8, 16): [linear_phase],
    ("mis_lp", 8, 16): [linear_phase, mirror_image],
    ("mis_lp", 6, 12): [linear_phase, mirror_image],
    ("mis_pr", 4, 8): [mirror_image],
    ("mis_pr", 3, 9): [mirror_image],
    ("mis_pr", 5, 15): [mirror_image],
    ("mis_pu", 4, 8): [mirror_image],
    ("cmfb", 6, 24): [modulated],
    ("cmfb", 4, 8): [modulated],
    ("pr", 3, 6): [],
}
every_bank = pytest.mark.parametrize("size", BANKS, ids=lambda size: "{}-{}x{}".format(*size))


@every_bank
def test_before_and_after_quantisation(design, measure, size):
    bank = design(*size)
    analysis, synthesis, _ = measure.exact_filters(bank)
    for holds in BANKS[size]:
        assert holds(np.array(bank.summary.ideal), 1e-9)
        assert holds(analysis, 0) and holds(synthesis, 0)


def test_the_checks_fail_on_a_bank_of_no_symmetry(design, measure):
    analysis = measure.exact_filters(design("pr", 4, 8))[0]
    assert not any(holds(analysis, 0) for holds in (linear_phase, mirror_image, modulated))


@every_bank
@settings(max_examples=3)
@given(seed=st.integers(0, 1 << 30))
def test_any_coefficients_keep_the_symmetry_and_the_inverse(design, measure, size, seed):
    bank, rng = design(*size), np.random.default_rng(seed)
    circuit = bank._circuit
    values = rng.integers(-3, 4, len(circuit.values)) / np.where(circuit.uses, 8, 1)
    wild = assemble(bank._ideal, replace(circuit, values=tuple(values.tolist())), None)
    analysis = measure.exact_filters(wild)[0]
    assert all(holds(analysis, 0) for holds in BANKS[size])
    x = rng.integers(-1 << 62, 1 << 62, (20, size[1]))
    assert (wild.inverse()(wild(x))[wild.delay :] == x[: 20 - wild.delay]).all()


@every_bank
def test_channels_are_in_order_of_frequency(design, size):
    power = np.abs(np.fft.rfft(design(*size).response.taps, 1024)) ** 2
    centres = power @ np.arange(513) / power.sum(axis=1)
    assert (np.diff(centres) > 0).all()


@pytest.mark.parametrize("size", [("mis_pu", 4, 8), ("cmfb", 6, 24), ("full", 6, 12)])
def test_paraunitary_banks_are_so_before_and_nearly_after(design, size):
    bank = design(*size)
    for filters, tolerance in ((bank.summary.ideal, 1e-9), (bank.response.taps, 0.01)):
        h = np.array(filters)
        for lag in range(0, size[2], size[1]):
            products = h[:, lag:] @ h[:, : size[2] - lag].T
            assert np.abs(products - np.eye(size[1]) * (lag == 0)).max() < tolerance


@pytest.mark.parametrize(("channels", "length"), [(4, 8), (6, 24)])
def test_a_cosine_modulated_bank_is_equation_6_1(design, channels, length):
    h = np.array(design("cmfb", channels, length).summary.ideal)
    k, n = np.ogrid[:channels, :length]
    phases = (2 * k + 1) * np.pi / (2 * channels) * (n - (length - 1) / 2)
    # The sign of the offset only says which way time runs.
    for sign in (1, -1):
        cosines = np.abs(np.cos(phases + sign * (-1.0) ** k * np.pi / 4))
        prototype = np.abs(h[0]) / cosines[0]
        if np.allclose(np.abs(h), prototype * cosines):
            break
    assert np.allclose(np.abs(h), prototype * cosines) and np.allclose(prototype, prototype[::-1])
    assert mirror_image(h, 1e-9)


@pytest.mark.parametrize(
    ("size", "options"),
    [
        (("fast", 8, 24), {}),
        (("full", 4, 8), {"objective": "dc_leakage"}),
        (("lp_pr", 6, 12), {"objective": "blend"}),
        (("mis_lp", 6, 12), {"objective": "dc_leakage"}),
        (("pr", 3, 6), {"objective": "dc_leakage"}),
    ],
)
def test_no_dc_reaches_the_other_channels(design, measure, size, options):
    bank = design(*size, **options)
    assert not measure.exact_filters(bank)[0][1:].sum(axis=1).any()
    assert bank.metrics["dc_leakage"] == 0
    assert bank.coding_gain() > bank.metrics["ideal_coding_gain_db"] - 0.2
    for level in (-128, 1, 77):
        subbands = bank(np.full((8, size[1]), level))[bank.delay :]
        assert (subbands[:, 0] * level * bank.gains[0] > 0).all() and not subbands[:, 1:].any()


@pytest.mark.parametrize(("prototypes", "channels"), [(2, 4), (4, 8)])
def test_several_prototypes_modulate_as_many_columns_of_cosines(design, prototypes, channels):
    bank = design("cmfb", channels, 2 * channels, prototypes=prototypes)
    # Each prototype's cosines are shifted by `period` taps, and are even about a block's middle.
    period = 2 * channels // prototypes
    places = (np.arange(2 * channels) + channels // 2) % period
    for filters in (np.array(bank.summary.ideal), bank.response.taps):
        taps = filters[:, (places == 0) | (places == period - 1)]
        assert taps.shape[1] == 2 * prototypes
        assert np.linalg.matrix_rank(taps, tol=1e-9) == prototypes
