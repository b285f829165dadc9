from collections import Counter

import numpy as np
import pytest

from trimfill.summaries.tally import Tally


@pytest.mark.parametrize("spans", [(3, 4, 5), (5000, 5000, 5000), (2**62, 3, 2**40)])
def test_a_tally_counts_each_combination_in_order(spans):
    rng = np.random.default_rng(1)
    a, b, c = (rng.choice(rng.integers(-span, span, 6), 500) for span in spans)
    both = Tally.of(a=a[:200], b=b[:200], c=c[:200]) + Tally.of(a=a[200:], b=b[200:], c=c[200:])
    found = zip(zip(both["a"], both["b"], both["c"], strict=True), both.count, strict=True)
    assert list(found) == sorted(Counter(zip(a, b, c, strict=True)).items())
