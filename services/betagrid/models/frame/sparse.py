"""L·D·Lᵀ of a stiffness matrix in 3 × 3 blocks. The pattern is analysed once and serves every sample."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.models.frame.blocks import (
    block,
    less_product,
    product,
    set_block,
    set_triple,
    symmetric_inverse,
    transposed,
    triple,
)
from betagrid.models.lanes import Lanes, Rows, equation, spread


class Pattern(NamedTuple):
    """Block n is node n's own. The blocks that join two nodes follow, column by column."""

    order: Array
    """The nodes in the order of elimination."""
    starts: Array
    """The first joining block of each column, and one past the last."""
    row_node: Array
    """The later node of every block."""
    targets: Array
    """The block that each product of the factorisation is taken from, in the order of the work."""
    member_block: Array
    """The block that joins each member's nodes."""


@lru_cache(maxsize=32)
def analyse(nodes: int, members: tuple[tuple[int, int], ...]) -> Pattern:
    """Eliminate by minimum degree, and list the work that this order takes."""
    neighbours: dict[int, set[int]] = {node: set() for node in range(nodes)}
    for first, second in members:
        neighbours[first].add(second)
        neighbours[second].add(first)
    columns: dict[int, set[int]] = {}
    while neighbours:
        pivot = min(neighbours, key=lambda node: len(neighbours[node]))
        columns[pivot] = neighbours.pop(pivot)
        for node in columns[pivot]:
            neighbours[node] = (neighbours[node] | columns[pivot]) - {node, pivot}

    rank = {node: position for position, node in enumerate(columns)}
    later = {pivot: sorted(rows, key=rank.__getitem__) for pivot, rows in columns.items()}
    pairs = [(node, node) for node in range(nodes)] + [(row, pivot) for pivot, rows in later.items() for row in rows]
    index = {frozenset(pair): position for position, pair in enumerate(pairs)}
    targets = [index[frozenset((a, b))] for rows in later.values() for i, a in enumerate(rows) for b in rows[i:]]
    return Pattern(
        order=np.array(list(columns)),
        starts=nodes + np.cumsum([0, *map(len, later.values())]),
        row_node=np.array([row for row, _ in pairs]),
        targets=np.array(targets, dtype=np.int64),
        member_block=np.array([index[frozenset(member)] for member in members]),
    )


@equation
def factorise(pattern: Pattern, matrix: Rows) -> Lanes:
    """Overwrite the matrix with L and the inverse of D. Returns where it was positive definite."""
    definite = spread(1.0) > 0.0
    done = 0
    for column in range(len(pattern.order)):
        pivot, end = pattern.order[column], pattern.starts[column + 1]
        inverse, positive = symmetric_inverse(block(matrix, pivot))
        definite &= positive
        set_block(matrix, pivot, inverse)
        for upper in range(pattern.starts[column], end):
            entry, inverse = block(matrix, upper), block(matrix, pivot)
            factor = product(inverse, entry[0]), product(inverse, entry[1]), product(inverse, entry[2])
            for lower in range(upper, end):
                target = pattern.targets[done]
                done += 1
                for row in range(3):
                    updated = less_product(triple(matrix, 3 * target + row), factor, triple(matrix, 3 * lower + row))
                    set_triple(matrix, 3 * target + row, updated)
            set_block(matrix, upper, factor)
    return definite


@equation
def substitute(pattern: Pattern, matrix: Rows, vector: Rows) -> Lanes:
    """Overwrite b with the solution x of the factorised system. Returns the size of b·x."""
    work = spread(0.0)
    for column in range(len(pattern.order)):
        pivot = pattern.order[column]
        known = triple(vector, pivot)
        for entry in range(pattern.starts[column], pattern.starts[column + 1]):
            node = pattern.row_node[entry]
            set_triple(vector, node, less_product(triple(vector, node), block(matrix, entry), known))
        scaled = product(block(matrix, pivot), known)
        work += abs(scaled[0] * known[0] + scaled[1] * known[1] + scaled[2] * known[2])
        set_triple(vector, pivot, scaled)
    for column in range(len(pattern.order) - 1, -1, -1):
        unknown = triple(vector, pattern.order[column])
        for entry in range(pattern.starts[column], pattern.starts[column + 1]):
            unknown = less_product(unknown, transposed(block(matrix, entry)), triple(vector, pattern.row_node[entry]))
        set_triple(vector, pattern.order[column], unknown)
    return work
