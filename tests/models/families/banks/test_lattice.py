import numpy as np
import pytest
from scipy.signal import lfilter

from shiftbank.models import InputError, lattice

slow = pytest.mark.slow
# Wu's tables 5.2, 7.3 and 7.4 and example 3; for 8x16 lp_pr, 0.02 dB more than the thesis.
THESIS = [
    ("mis_pr", 4, 8, 8.136),
    pytest.param("mis_pr", 4, 12, 8.349, marks=slow),
    pytest.param("mis_pr", 4, 16, 8.478, marks=slow),
    ("mis_pr", 3, 9, 6.3842),
    ("mis_lp", 4, 8, 6.46),
    ("mis_lp", 8, 16, 9.26),
    pytest.param("mis_lp", 8, 24, 9.35, marks=slow),
    ("lp_pr", 4, 8, 7.96),
    ("lp_pr", 8, 16, 9.60),
    pytest.param("lp_pr", 8, 24, 9.59, marks=slow),
    ("pr", 4, 8, 8.2083),
    pytest.param("pr", 4, 16, 8.6912, marks=slow),
]


@pytest.mark.parametrize(("family", "channels", "length", "published"), THESIS)
def test_the_integer_bank_meets_the_thesis(design, measure, family, channels, length, published):
    bank = design(family, channels, length)
    assert measure.coding_gain(bank) >= published
    assert bank.coding_gain() == pytest.approx(measure.coding_gain(bank))


def test_one_block_of_no_symmetry_is_the_klt(design):
    variances = np.linalg.eigvalsh(0.95 ** np.abs(np.subtract.outer(range(4), range(4))))
    wanted = -10 * np.log10(variances).mean()
    assert design("pr", 4, 4).metrics["ideal_coding_gain_db"] == pytest.approx(wanted, abs=1e-4)


@slow
def test_more_prototypes_give_less_stopband_energy(design, measure):
    banks = [design("cmfb", 4, 16, prototypes=p, objective="stopband") for p in (1, 2, 4)]
    for filters in ([b.summary.ideal for b in banks], [b.response.taps for b in banks]):
        one, two, free = map(measure.stopband, filters)
        assert one > 29.139 and two > 31.7543 and free > 35.4573 and one + 0.02 < two < free
    assert banks[0].metrics["stopband_db"] == pytest.approx(
        measure.stopband(banks[0].response.taps), abs=0.01
    )


@slow
def test_each_objective_wins_its_own_measure(design, measure):
    gain, blend, stop = (
        design("pr", 4, 8, **options)
        for options in ({}, {"objective": "blend"}, {"objective": "stopband"})
    )
    assert measure.coding_gain(gain) > measure.coding_gain(blend) > measure.coding_gain(stop)
    attenuations = [measure.stopband(bank.response.taps) for bank in (gain, blend, stop)]
    assert attenuations == sorted(attenuations)


def test_a_bank_for_a_signal_beats_the_usual_one_on_it(design):
    signal = lfilter([1], [1, -0.6, 0.9], np.random.default_rng(0).normal(size=20000))
    own = lattice(family="lp_pr", channels=4, length=8, signal=signal)
    assert own.coding_gain(signal=signal) > design("lp_pr", 4, 8).coding_gain(signal=signal) + 0.3
    subbands = own(np.rint(1000 * signal)).reshape(-1, 4) / np.array(own.gains) / 1000
    products = subbands.var(axis=0) * (own.filters()[1] ** 2).sum(axis=1) / signal.var()
    wanted = -10 * np.log10(products).mean()
    assert own.metrics["source_coding_gain_db"] == pytest.approx(wanted, abs=0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"family": "lppr"}, "Did you mean 'lp_pr'"),
        ({"family": None}, "Choose from: pr, mis_pr"),
        ({"family": "lp_pr", "channels": 5, "length": 10}, "works is 4 or 6"),
        ({"family": "mis_pr", "channels": 3, "length": 6}, "works is 3 or 9"),
        ({"family": "mis_pr", "channels": 2}, "works is 3"),
        ({"family": "cmfb", "length": 12}, "works is 8 or 16"),
        ({"family": "cmfb", "prototypes": 3}, "works is 2 or 4"),
        ({"family": "cmfb", "prototypes": 0}, "works is 1"),
        ({"family": "pr", "prototypes": 2}, "belongs to"),
        ({"family": "pr", "channels": 16, "length": 128}, "works is 64"),
        ({"family": "cmfb", "max_adders": -1}, "works is 0"),
        ({"family": "pr", "rho": 0.5, "signal": range(99)}, "not both"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        lattice(**{"channels": 4, "length": 8} | options)
