import numpy as np
import pytest
from scipy.fft import dct
from scipy.linalg import block_diag

from shiftbank.models import InputError, genlot

TABLE_1 = {"full": (8.846, 9.269, 9.394, 9.463), "fast": (8.827, 9.232, 9.315, 9.438)}
TABLE_2 = np.pi * np.array(
    [[-0.15, -0.02, -0.04], [1.29, -0.03, 0.93], [1.17, -0.01, 1.05], [0.85, -0.15, 1.19]]
)


def equation_23(angles):
    """The paper's fast GenLOT of 8 channels, multiplied out as printed."""
    eye = np.eye(4)
    butterfly = np.block([[eye, eye], [eye, -eye]]) / np.sqrt(2)
    shuffle = np.eye(8)[[0, 2, 4, 6, 1, 3, 5, 7]]
    h = shuffle @ dct(np.eye(8), axis=0, norm="ortho")[:, ::-1]
    for stage, row in enumerate(angles):
        if stage:
            top, bottom = np.split(butterfly @ h, 2)
            h = butterfly @ np.r_[np.pad(top, [(0, 0), (0, 8)]), np.pad(bottom, [(0, 0), (8, 0)])]
        for i, t in enumerate(row):
            turn = [[np.cos(t), -np.sin(t)], [np.sin(t), np.cos(t)]]
            h = block_diag(np.eye(4 + i), turn, np.eye(2 - i)) @ h
    return shuffle.T @ h


@pytest.mark.parametrize("order", [0, 1, 2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("form", TABLE_1)
def test_the_optimiser_and_the_integers_meet_table_1(design, measure, form, order):
    bank = design(form, 8, 8 * (order + 1))
    assert bank.metrics["ideal_coding_gain_db"] == pytest.approx(TABLE_1[form][order], abs=0.001)
    assert measure.coding_gain(bank) == pytest.approx(TABLE_1[form][order], abs=0.005)


def test_table_2_gives_the_papers_filters(measure):
    bank = genlot(channels=8, length=32, angles=TABLE_2)
    assert np.allclose(bank.summary.ideal, equation_23(TABLE_2))
    assert round(bank.metrics["ideal_coding_gain_db"], 3) == 9.436
    assert measure.coding_gain(bank) == pytest.approx(9.436, abs=0.002)
    analysis, _, height = measure.exact_filters(bank)
    unit = (analysis / height).astype(float) / np.array(bank.gains)[:, None]
    assert np.abs(unit - equation_23(TABLE_2)).max() < 0.01


def test_the_reported_angles_give_the_bank_again(design):
    bank = design("fast", 8, 32)
    overlaps = equation_23(bank.metrics["angles"]) @ np.transpose(bank.summary.ideal)
    assert np.allclose(np.abs(overlaps).max(axis=0), 1)


@pytest.mark.parametrize("channels", [2, 6, 10, 16])
def test_zero_angles_give_the_dct(channels):
    bank = genlot(channels=channels, length=channels, angles=[0] * (channels // 2 - 1))
    wanted = dct(np.eye(channels), axis=0, norm="ortho")[:, ::-1]
    assert np.abs(bank.filters()[0] - wanted).max() < 0.01


@pytest.mark.parametrize("channels", [4, 6])
def test_any_angles_of_the_full_form_give_an_orthogonal_bank(channels):
    angles = np.random.default_rng(0).uniform(-3, 3, (2, channels * (channels - 2) // 4))
    h = np.array(genlot(channels=channels, length=2 * channels, angles=angles).summary.ideal)
    assert np.allclose(h @ h.T, np.eye(channels))
    assert np.allclose(h[:, channels:] @ h[:, :channels].T, 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"channels": 7, "length": 14}, "nearest value that works is 6 or 8"),
        ({"length": 30}, "nearest value that works is 32"),
        ({"length": 0}, "nearest value that works is 8"),
        ({"channels": 66}, "nearest value that works is 44"),
        ({"angles": [0] * 5, "fast": True}, "takes 6: 3 for each of 2 stages"),
        ({"angles": [[0, 0], [0, 0], [0, 0]]}, "must have 3"),
        ({"angles": [float("nan")] * 6}, "finite"),
        ({"fast": True, "max_adders": 26}, "nearest value that works is 27"),
        ({"objective": "stop"}, "Did you mean 'stopband'"),
        ({"rho": 1.0}, "between -1 and 1"),
        ({"signal": [1.0] * 99}, "constant"),
        ({"signal": [1.0, 2.0]}, "at least 32 samples"),
        ({"effort": 0}, "nearest value that works is 1"),
        ({"orthogonal": True}, "Give max_adders"),
        ({"length": None}, "channels and length"),
        ({"preset": "genlot_8x32"}, "has length = 32"),
        ({"preset": "lp_pr_8x16"}, 'kind "lattice"'),
        ({"preset": "genlot8x16"}, "Did you mean 'genlot_8x16'"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        genlot(**{"channels": 8, "length": 16} | options)
