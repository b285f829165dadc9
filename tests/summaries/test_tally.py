from collections import Counter

import numpy as np
import pytest

from trimfill.summaries.tally import Tally


@pytest.mark.parametrize("spans", [(3, 4, 5), (5000, 5000, 5000), (2**62, 3, 2**40)])
def test_a_tally_counts_each_combination_in_order(spans):
    rng = np.random.default_rng(1)
    a, b, c = (rng.choice(rng.integers(-span, span, 6), 500) for span in spans)
    both = Tally.sum([Tally.of(a=a[some], b=b[some], c=c[some]) for some in (slice(200), slice(200, None))])
    found = zip(zip(both["a"], both["b"], both["c"], strict=True), both.count, strict=True)
    assert list(found) == sorted(Counter(zip(a, b, c, strict=True)).items())
