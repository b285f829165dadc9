"""Kendall's rank correlation test, in n log n steps."""

import math

from trimfill.arrays import Floats, Ints
from trimfill.kernels.jit import helper
from trimfill.kernels.ordering import sort_order

KENDALL_ROWS = 4


@helper
def kendall_z(x: Floats, y: Floats, scratch: Ints) -> float:
    """Kendall's S over its standard error, corrected for ties; NaN if either variable is constant."""
    n = len(x)
    order, tree, x_rank, y_rank = scratch[0], scratch[1], scratch[2], scratch[3]
    y_pairs, y_triples = _rank(y, order, tree, y_rank)
    x_pairs, x_triples = _rank(x, order, tree, x_rank)
    pairs = n * (n - 1.0)
    if x_pairs == pairs or y_pairs == pairs:
        return math.nan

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

    triples = pairs * (n - 2.0)
    variance = (pairs - x_pairs) * (pairs - y_pairs) / (2.0 * pairs)
    variance += (triples - x_triples) * (triples - y_triples) / (9.0 * triples)
    return s / math.sqrt(variance)


@helper
def _rank(values: Floats, order: Ints, spare: Ints, rank: Ints) -> tuple[float, float]:
    """Set each rank to the number of smaller values. Returns Σt(t−1) and Σt(t−1)(t−2) over ties of size t."""
    sort_order(values, order, spare)
    first = rank[order[0]] = 0
    pairs = triples = 0
    for i in range(1, len(values)):
        first = first if values[order[i]] == values[order[i - 1]] else i
        rank[order[i]] = first
        pairs += 2 * (i - first)
        triples += 3 * (i - first) * (i - first - 1)
    return float(pairs), float(triples)


@helper
def _count_below(tree: Ints, rank: int) -> int:
    count = 0
    while rank > 0:
        count += tree[rank]
        rank &= rank - 1
    return count
