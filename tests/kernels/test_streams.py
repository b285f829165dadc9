import numpy as np
from scipy import stats

from trimfill.kernels.jit import kernel
from trimfill.kernels.streams import draw_index, draw_normal, next_word, stream_states


@kernel
def draw(state, normals, indices):
    for i in range(len(normals)):
        normals[i], indices[i] = draw_normal(state), draw_index(state, 7)


def test_the_generator_is_numpys_sfc64():
    state, theirs = stream_states(1, "test", ["a"])[0], np.random.SFC64()
    theirs.state = theirs.state | {"state": {"state": state.copy()}}
    with np.errstate(over="ignore"):
        assert [next_word(state) for _ in range(100)] == theirs.random_raw(100).tolist()


def test_draws_are_normal_into_the_tails_and_indices_are_uniform():
    normals, indices = np.empty(2_000_000), np.empty(2_000_000, np.int64)
    draw(stream_states(1, "test", ["a"])[0], normals, indices)
    edges = np.array([-np.inf, *np.linspace(-4, 4, 81), np.inf])
    expected = np.diff(stats.norm.cdf(edges)) * len(normals)
    assert stats.chisquare(np.histogram(normals, edges)[0], expected).pvalue > 0.001
    assert indices.max() == 6
    assert stats.chisquare(np.bincount(indices)).pvalue > 0.001


def test_a_stream_depends_on_its_seed_purpose_and_key_alone():
    own = stream_states(1, "k0", ["b"])[0]
    assert (stream_states(1, "k0", ["a", "b"])[1] == own).all()
    for other in ((2, "k0", ["b"]), (1, "bias", ["b"]), (1, "k0", ["a"])):
        assert (stream_states(*other)[0] != own).all()
