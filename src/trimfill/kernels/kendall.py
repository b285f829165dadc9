"""Kendall's rank correlation test."""

import math

from trimfill.arrays import Floats, Ints
from trimfill.kernels.jit import helper
from trimfill.kernels.ordering import COUNTING_LIMIT, merge_order

KENDALL_ROWS = 4
# Σt(t−1) and Σt(t−1)(t−2) over the groups of t tied values.
Ties = tuple[int, int]


@helper
def kendall_z(x: Floats, y: Floats, scratch: Ints) -> float:
    """Kendall's S over its standard error, corrected for ties; NaN if either variable is constant."""
    n = len(x)
    s, (x_pairs, x_triples), (y_pairs, y_triples) = (
        _by_pairs(x, y) if n <= COUNTING_LIMIT else _by_ranks(x, y, scratch)
    )
    pairs = n * (n - 1.0)
    if x_pairs == pairs or y_pairs == pairs:
        return math.nan
    triples = pairs * (n - 2.0)
    variance = (pairs - x_pairs) * (pairs - y_pairs) / (2.0 * pairs)
    variance += (triples - x_triples) * (triples - y_triples) / (9.0 * triples)
    return s / math.sqrt(variance)


@helper
def _by_pairs(x: Floats, y: Floats) -> tuple[int, Ties, Ties]:
    s = x_pairs = x_triples = y_pairs = y_triples = 0
    for i in range(len(x)):
        x_tied = y_tied = 0
        for j in range(i):
            x_below, x_above, y_below, y_above = x[j] < x[i], x[j] > x[i], y[j] < y[i], y[j] > y[i]
            s += (int(x_below) - int(x_above)) * (int(y_below) - int(y_above))
            x_tied += x[j] == x[i]
            y_tied += y[j] == y[i]
        x_pairs, x_triples = x_pairs + 2 * x_tied, x_triples + 3 * x_tied * (x_tied - 1)
        y_pairs, y_triples = y_pairs + 2 * y_tied, y_triples + 3 * y_tied * (y_tied - 1)
    return s, (x_pairs, x_triples), (y_pairs, y_triples)


@helper
def _by_ranks(x: Floats, y: Floats, scratch: Ints) -> tuple[int, Ties, Ties]:
    """The same in n log n steps."""
    n = len(x)
    order, tree, x_rank, y_rank = scratch[0], scratch[1], scratch[2], scratch[3]
    y_ties = _rank(y, order, tree, y_rank)
    x_ties = _rank(x, order, tree, x_rank)

    # Walk up x. A Fenwick tree over the ranks of y counts the studies passed that lie below and above.
    for i in range(n + 1):
        tree[i] = 0
    s = passed = 0
    for i in range(n):
        while passed < x_rank[order[i]]:
            node = y_rank[order[passed]] + 1
            while node <= n:
                tree[node] += 1
                node += node & -node
            passed += 1
        rank = y_rank[order[i]]
        s += _count_below(tree, rank) - (passed - _count_below(tree, rank + 1))
    return s, x_ties, y_ties


@helper
def _rank(values: Floats, order: Ints, spare: Ints, rank: Ints) -> Ties:
    """Set each rank to the number of smaller values."""
    merge_order(values, order, spare)
    first = rank[order[0]] = 0
    pairs = triples = 0
    for i in range(1, len(values)):
        first = first if values[order[i]] == values[order[i - 1]] else i
        rank[order[i]] = first
        pairs += 2 * (i - first)
        triples += 3 * (i - first) * (i - first - 1)
    return pairs, triples


@helper
def _count_below(tree: Ints, rank: int) -> int:
    count = 0
    while rank > 0:
        count += tree[rank]
        rank &= rank - 1
    return count
