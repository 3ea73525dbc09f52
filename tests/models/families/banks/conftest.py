"""Measures of a bank that use only its integer cascades and the textbook formulas."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import toeplitz

from shiftbank.models import genlot, lattice


def responses(run, channels, blocks, height):
    """`[input lane, beat, output lane]` for an impulse of `height` on each lane in turn."""
    x = np.zeros((channels, blocks, channels), dtype=object)
    x[range(channels), 0, range(channels)] = height
    return np.asarray(run(x.reshape(-1, channels))).reshape(x.shape)


def analysis_of(impulses):
    return impulses.transpose(2, 1, 0)[:, :, ::-1].reshape(len(impulses), -1)


def exact_filters(bank):
    """The linear part as integers: the impulse is so high that no step rounds."""
    height = 1 << sum(abs(getattr(stage, "shift", 0)) for stage in bank.cascade.stages)
    channels, blocks = bank.cascade.inputs, bank.delay + 1
    analysis = analysis_of(responses(bank.run, channels, blocks, height))
    synthesis = responses(bank.inverse_cascade.run, channels, blocks, height).reshape(channels, -1)
    return analysis, synthesis, height


def gain_of(analysis, synthesis, rho=0.95):
    covariance = toeplitz(rho ** np.arange(analysis.shape[1]))
    products = np.diag(analysis @ covariance @ analysis.T) * (synthesis**2).sum(axis=1)
    return -10 * np.log10(products).mean()


def coding_gain(bank, rho=0.95):
    analysis, synthesis, height = exact_filters(bank)
    return gain_of((analysis / height).astype(float), (synthesis / height).astype(float), rho)


def stopband(filters):
    """The mean share of energy more than 0.6 of a channel outside each, in dB below 1."""
    power = np.abs(np.fft.fft(np.asarray(filters, float), 1 << 15)) ** 2
    place = 2 * len(power) * np.abs(np.fft.fftfreq(1 << 15))
    shares = [p[abs(place - k - 0.5) > 1.1].sum() / p.sum() for k, p in enumerate(power)]
    return -10 * np.log10(np.mean(shares))


@cache
def designed(family, channels, length, **options):
    if family in ("fast", "full"):
        return genlot(channels=channels, length=length, fast=family == "fast", **options)
    return lattice(family=family, channels=channels, length=length, **options)


@pytest.fixture(scope="session")
def design():
    """Designs each bank once."""
    return designed


@pytest.fixture(scope="session")
def measure():
    functions = (responses, analysis_of, exact_filters, gain_of, coding_gain, stopband)
    return SimpleNamespace(**{function.__name__: function for function in functions})
