from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from shiftbank.models.search import Alphabet, Problem, Tree, relax
from shiftbank.models.search.equalities import kernel

seeds = st.integers(0, 10**6)
norms = st.sampled_from(["peak", "squares"])


def random_problem(seed, size, norm="peak", constrained=False):
    chance = np.random.default_rng(seed)
    response = chance.normal(size=(6 * size, size))
    target = response @ chance.uniform(-1, 1, size) + 0.1 * chance.normal(size=6 * size)
    rows = chance.integers(-3, 4, (1, size)).tolist() if constrained else []
    totals = [int(any(row)) for row in rows]
    return Problem(response, target, chance.uniform(0.5, 2, 6 * size), norm, rows, totals)


@settings(max_examples=40)
@given(seeds, st.integers(1, 12), st.booleans())
def test_relaxation_is_the_linear_programs_optimum(seed, size, constrained):
    problem = random_problem(seed, size, constrained=constrained)
    a, b = problem.weighted
    ones = np.ones((len(a), 1))
    right = linprog(
        np.eye(size + 1)[-1],
        np.block([[a, -ones], [-a, -ones]]),
        np.r_[b, -b],
        [[*row, 0] for row in problem.equalities] or None,
        problem.totals or None,
        bounds=(None, None),
    )
    assert problem.error(relax(problem)) == pytest.approx(right.fun, rel=1e-5)


@settings(max_examples=40)
@given(seeds, norms, st.booleans(), st.sampled_from([None, 1, 2]))
def test_search_finds_what_brute_force_does(seed, norm, constrained, terms):
    problem = random_problem(seed, 3, norm, constrained)
    members = [c for c in range(-16, 16) if terms is None or bin(3 * c ^ c).count("1") <= terms]
    x = np.array(list(product(members, repeat=3)))
    for row, total in zip(problem.equalities, problem.totals, strict=True):
        x = x[x @ row == 6 * total]
    a, b = problem.weighted
    deviations = np.abs(x @ a.T / 6 - b)
    errors = deviations.max(axis=1) if norm == "peak" else (deviations**2).sum(axis=1)
    leaves = Tree(problem, Alphabet(5, terms)).search(6, priced=False)
    assert {leaf.values for leaf in leaves} <= set(map(tuple, x.tolist()))
    if terms is None and len(x):
        assert min(leaf.error for leaf in leaves) == pytest.approx(errors.min())


@given(st.lists(st.tuples(st.integers(-6, 6), st.integers(-6, 6)), min_size=1, max_size=4))
def test_kernel_spans_exactly_the_integer_solutions(columns):
    basis, size = kernel(columns), len(columns)
    vectors = {j: np.array([v.get(k, 0) for k in range(size)]) for j, v in basis.items()}
    assert not any((vector @ columns).any() for vector in vectors.values())
    box = np.array(list(product(range(-4, 5), repeat=size)))
    solutions = box[~(box @ columns).any(axis=1)]
    for j in sorted(vectors):
        solutions = solutions - np.outer(solutions[:, j] // vectors[j][j], vectors[j])
    assert not solutions.any()


def test_gains_that_the_equalities_forbid_give_nothing():
    tree = Tree(Problem(np.eye(2), np.array([0.1, 0.1]), equalities=[[5, 5]], totals=[1]))
    assert tree.gain_step == 5
    assert tree.search(64) == []
    assert {sum(leaf.values) for leaf in tree.search(65)} == {13}


def test_free_gain_finds_the_cheap_multiple():
    problem = Problem(np.eye(3), np.array([1, 2, 4]) / 7, 1e-3, multiplicities=[2, 2, 1])
    best = Tree(problem).search((50, 62), max_error=1)[0]
    assert best.values == (8, 16, 32)
    assert best.gain == pytest.approx(56, rel=2e-3)
    assert best.adders == problem.adders(best.values) == 4


def test_limit_on_adders_holds():
    problem = random_problem(1, 6)
    leaves = Tree(problem).search(64, max_adders=7)
    assert leaves and all(problem.adders(leaf.values, effort=1) <= 7 for leaf in leaves)
