import csv
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.fft import dct
from scipy.linalg import block_diag, hadamard

from shiftbank.models.runtime.errors import InputError
from shiftbank.models.shiftadd import csd_adders, csd_digits, solve


def checked(matrix, **options):
    """The network of `matrix`, once it is seen to keep every promise of the interface."""
    matrix = [[int(c) for c in row] for row in matrix]
    network = solve(matrix, **options)
    assert network.matrix() == matrix
    assert len(network.adders) <= csd_adders(matrix)
    read = {o.index for o in network.outputs if o}
    for index, adder in enumerate(network.adders, network.inputs):
        assert max(adder.a.index, adder.b.index) < index
        assert min(adder.a.shift, adder.b.shift) == 0 <= adder.drop
        assert not (adder.a.negative and adder.b.negative)
        read |= {adder.a.index, adder.b.index}
    assert read >= set(range(network.inputs, network.inputs + len(network.adders)))
    assert [o is None for o in network.outputs] == [not any(row) for row in matrix]
    if options.get("extra_depth") is not None:
        digits = max(sum(len(csd_digits(c)) for c in row) for row in matrix)
        assert network.depth <= math.ceil(math.log2(max(digits, 1))) + options["extra_depth"]
    return network


def negated(network):
    return sum(o.negative for o in network.outputs if o)


def random_matrix(rows, columns, bits):
    half = 1 << (bits - 1)
    return np.random.default_rng(0).integers(-half, half, (columns, rows)).T


@st.composite
def matrices(draw, rows, columns):
    """Entries of any width, often zero or alike in magnitude, as in real designs."""
    most = 2 ** draw(st.sampled_from([2, 8, 12, 18, 26, 66]))
    fresh = st.integers(-most, most)
    pool = draw(st.lists(fresh, min_size=1, max_size=3))
    alike = st.sampled_from([c * k for c in pool for k in (0, 1, -1, 2)])
    entries = draw(st.sampled_from([fresh, alike, fresh | alike]))
    width = draw(st.integers(1, columns))
    row = st.lists(entries, min_size=width, max_size=width)
    return draw(st.lists(row, min_size=1, max_size=rows))


SHAPES = matrices(24, 1) | matrices(1, 12) | matrices(4, 4)
DEPTHS = st.sampled_from([0, 1, 2, None, 1000])


@settings(max_examples=300)
@given(SHAPES, DEPTHS)
def test_a_quick_network_computes_its_matrix_within_its_depth(matrix, extra_depth):
    checked(matrix, extra_depth=extra_depth, effort=0)


@settings(max_examples=60)
@given(SHAPES, DEPTHS)
def test_a_searched_network_computes_its_matrix_within_its_depth(matrix, extra_depth):
    checked(matrix, extra_depth=extra_depth, effort=1)


@pytest.mark.parametrize("extra_depth", [0, None])
@pytest.mark.parametrize("shape", [(1200, 1, 18), (600, 1, 22), (300, 1, 64), (1, 900, 14)])
def test_long_filters_share_most_of_their_adders(shape, extra_depth):
    matrix = random_matrix(*shape)
    network = checked(matrix, extra_depth=extra_depth, effort=0)
    assert len(network.adders) < 0.55 * csd_adders(matrix.tolist())


@pytest.mark.parametrize("matrix", [[[0]], [[0, 0], [0, 0]], [[], []], [], [[0, -4], [1, 0]]])
def test_wires_and_zeros_take_no_adder(matrix):
    assert checked(matrix).adders == ()


def test_a_row_takes_its_column_and_one_adder_for_each_further_tap():
    taps = [7, -29, 43, 0, 43, -29, 7]
    assert len(checked([[c] for c in taps]).adders) == 3
    assert len(checked([taps]).adders) == 3 + 5


@pytest.mark.parametrize("side", [4, 32])
def test_a_shuffled_hadamard_matrix_takes_n_log_n_adders(side):
    rng = np.random.default_rng(0)
    matrix = hadamard(side)[rng.permutation(side)][:, rng.permutation(side)]
    assert len(checked(matrix, extra_depth=0, effort=0).adders) == side * math.log2(side)


def test_a_sparse_stage_costs_the_sum_of_its_blocks():
    block = [[181, 75], [-75, 181]]
    order = np.arange(256).reshape(128, 2).T.ravel()
    network = checked(block_diag(*[block] * 128)[order][:, order])
    assert len(network.adders) == 128 * len(solve(block).adders)


@pytest.mark.parametrize("matrix", [[[-3]], [[-7], [-21]], [[-1, 1]], [[-3, -1]], [[-45]]])
def test_a_subtraction_absorbs_the_sign_of_an_output(matrix):
    assert negated(checked(matrix)) == 0


@pytest.mark.parametrize(
    ("matrix", "da4ml"),
    [
        (np.rint(256 * dct(np.eye(8), axis=0, norm="ortho")), 58),
        (random_matrix(8, 8, 8), 99),
        (random_matrix(16, 16, 8), 360),
    ],
)
def test_matrices_take_fewer_adders_than_with_da4ml(matrix, da4ml):
    network = checked(matrix)
    assert len(network.adders) + negated(network) < da4ml


def test_published_sets_take_no_more_than_the_best_published_total(reference_data):
    with (reference_data / "mcm_sets.csv").open(newline="") as file:
        sets = list(csv.DictReader(file))
    total = 0
    for row in sets:
        count = len(checked([[c] for c in row["coefficients"].split()]).adders)
        assert count <= int(row["alkaid_adders"]), row["name"]
        if row["proved_optimal"] == "yes":
            assert count == int(row["best_adders"]), row["name"]
        total += count
    assert total <= sum(int(row["best_adders"]) for row in sets)


@pytest.mark.parametrize("extra_depth", [0, None])
@pytest.mark.parametrize("matrix", [[[7], [-29], [171]], [[23, -9], [5, 27]], [[11, 13, -7]]])
def test_the_highest_effort_keeps_the_same_promises(matrix, extra_depth):
    checked(matrix, extra_depth=extra_depth, effort=2)


def test_another_process_finds_the_same_networks():
    cases = [random_matrix(*shape).tolist() for shape in ((12, 1, 14), (4, 4, 8), (1, 1, 40))]
    code = f"from shiftbank.models.shiftadd import solve; print([solve(m) for m in {cases}])"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert other.stdout.strip() == str([solve(m) for m in cases])


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([[1, 2], [3]], {}, "differ in length"),
        ([[1.5]], {}, "1.5"),
        ([[3]], {"extra_depth": -1}, "extra_depth is -1"),
        ([[3]], {"effort": 3}, "effort is 3"),
    ],
)
def test_bad_arguments_are_refused(matrix, options, message):
    with pytest.raises(InputError, match=message):
        solve(matrix, **options)
