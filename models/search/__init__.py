"""Discrete coefficient design for any linear response. docs/fir.md describes the method."""

from .problem import Alphabet, Problem, Solution
from .relaxation import relax
from .tree import Tree

__all__ = ["Alphabet", "Problem", "Solution", "Tree", "relax"]
