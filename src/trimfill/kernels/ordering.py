"""Sorting and searching that allocate nothing and are quick on the short arrays that resampling makes."""

from trimfill.arrays import Floats, Ints
from trimfill.kernels.jit import helper, inlined
from trimfill.kernels.plain import is_plain

# In machine code, up to here, counting beats merging and bisecting: it has no branch to mispredict.
COUNTING_LIMIT = 96


@inlined
def _count_smaller(values: Floats, bound: float) -> int:
    smaller = 0
    for i in range(len(values)):
        smaller += values[i] < bound
    return smaller


@inlined
def count_below(ascending: Floats, bound: float) -> int:
    if len(ascending) <= COUNTING_LIMIT and not is_plain():
        return _count_smaller(ascending, bound)
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < bound else (low, middle)
    return low


@inlined
def sort_order(values: Floats, order: Ints, spare: Ints) -> None:
    """Fill `order` with the positions of `values`, smallest first; equal values keep their order."""
    n = len(values)
    if n > COUNTING_LIMIT or is_plain():
        merge_order(values, order, spare)
        return
    for i in range(n):
        spare[i] = i
    for i in range(n):
        smaller = _count_smaller(values, values[i])
        order[spare[smaller]] = i
        spare[smaller] += 1


@helper
def merge_order(values: Floats, order: Ints, spare: Ints) -> None:
    n = len(values)
    for i in range(n):
        order[i] = i
    width = 1
    while width < n:
        for start in range(0, n, 2 * width):
            middle, end = min(start + width, n), min(start + 2 * width, n)
            left, right = start, middle
            for slot in range(start, end):
                if right == end or (left < middle and values[order[left]] <= values[order[right]]):
                    spare[slot] = order[left]
                    left += 1
                else:
                    spare[slot] = order[right]
                    right += 1
        for i in range(n):
            order[i] = spare[i]
        width *= 2
