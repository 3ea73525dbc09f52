"""Gives each cell its pipeline stage, with the least latency and then the fewest registers."""

from collections import Counter, defaultdict

import numpy as np

from .netlist import Cell, InputCell, Netlist

# Registers count first; the sum of the stages only breaks ties.
_REGISTER_WEIGHT = 4096


def schedule(netlist: Netlist, *, levels: int, from_port: bool) -> list[int]:
    """The stage of each cell, with at most `levels` cells between registers.

    The input is in stage 0, and is registered before any logic if it comes `from_port`.
    The last cell's stage is the latency.
    """
    gaps = _gaps(netlist.cells, levels, from_port)
    earliest: list[int] = []
    for before in gaps:
        earliest.append(max((earliest[u] + gap for u, gap in before.items()), default=0))
    earliest[-1] = max(earliest[-1], int(from_port))
    return _retime(netlist.cells, gaps, earliest)


def _gaps(cells: list[Cell], levels: int, from_port: bool) -> list[dict[int, int]]:
    """For each cell, the cells that it must follow, and by how many stages."""
    gaps: list[dict[int, int]] = []
    # For each cell, the logic on the longest register-free path from each cell that has one.
    paths: list[dict[int, int]] = []
    for v, cell in enumerate(cells):
        own = levels if v == len(cells) - 1 else 1
        if isinstance(cell, InputCell):
            own = levels if from_port else 0
        before: dict[int, int] = {}
        reach = {v: own}
        for u, undelayed in sorted({(bit.cell, bit.delay == 0) for bit in cell.reads()}):
            before.setdefault(u, int(from_port and isinstance(cells[u], InputCell)))
            for w, length in paths[u].items() if undelayed else ():
                if length + own > levels:
                    before[w] = 1
                else:
                    reach[w] = max(reach.get(w, 0), length + own)
        gaps.append(before)
        paths.append(reach)
    return gaps


def _retime(cells: list[Cell], gaps: list[dict[int, int]], earliest: list[int]) -> list[int]:
    """Minimum-area retiming, after Leiserson and Saxe, "Retiming synchronous circuitry".

    All constraints are differences, so the linear program's solution is whole.
    """
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    readers: dict[tuple[int, int, int], set[int]] = defaultdict(set)
    for v, cell in enumerate(cells):
        for bit in cell.reads():
            readers[bit[:3]].add(v)
    # A cell's first register is free: it shares a logic cell with the look-up table before it.
    groups = Counter(
        (u, delay == 0 and not isinstance(cells[u], InputCell), tuple(sorted(who)))
        for (u, _, delay), who in readers.items()
    )
    rules = [(u, v, gap) for v, before in enumerate(gaps) for u, gap in before.items()]
    cost = [1] * len(cells)
    for (u, free, who), bits in groups.items():
        last = len(cost)
        cost.append(bits * _REGISTER_WEIGHT)
        cost[u] -= bits * _REGISTER_WEIGHT
        rules += [(u, last, 0), *((v, last, -free) for v in who)]
    if not rules:
        return earliest

    latency = earliest[-1]
    bounds = [(0, latency)] * len(cost)
    for v, cell in enumerate(cells):
        if isinstance(cell, InputCell):
            bounds[v] = (0, 0)
    bounds[len(cells) - 1] = (latency, latency)
    early, late, gap = np.array(rules).T
    rows = np.tile(np.arange(len(rules)), 2)
    signs = np.repeat([1.0, -1.0], len(rules))
    matrix = coo_array((signs, (rows, np.concatenate([early, late]))), (len(rules), len(cost)))
    result = linprog(cost, A_ub=matrix, b_ub=-gap, bounds=bounds, method="highs-ds")
    return [round(stage) for stage in result.x[: len(cells)]]
