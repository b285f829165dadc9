"""A stable sort that allocates nothing and is quick on the short arrays that resampling makes."""

from trimfill.arrays import Floats, Ints
from trimfill.kernels.jit import helper

# Up to here, counting beats merging: it has no branch to mispredict.
_COUNTING_LIMIT = 96


@helper
def sort_order(values: Floats, order: Ints, spare: Ints) -> None:
    """Fill `order` with the positions of `values`, smallest first; equal values keep their order."""
    n = len(values)
    if n > _COUNTING_LIMIT:
        _merge_order(values, order, spare)
        return
    for i in range(n):
        spare[i] = i
    for i in range(n):
        value = values[i]
        smaller = 0
        for j in range(n):
            smaller += values[j] < value
        order[spare[smaller]] = i
        spare[smaller] += 1


@helper
def _merge_order(values: Floats, order: Ints, spare: Ints) -> None:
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
