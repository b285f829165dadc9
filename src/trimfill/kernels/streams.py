"""Random streams that kernels can draw from: the SFC64 generator and a ziggurat for normal deviates.

Drawing inside the kernel keeps a whole partition in one call, and keeps P values the same across NumPy
versions, which promise no stable streams.
"""

import hashlib
import math
from collections.abc import Iterable

import numpy as np

from trimfill.arrays import Floats, Words
from trimfill.kernels.jit import helper, inlined

# Marsaglia and Tsang's (2000) constants for 256 layers: where the tail begins, and each layer's area.
_TAIL = 3.6541528853610088
_AREA = 0.00492867323399
# Beside a signed number, Numba would turn an unsigned word into a float.
_U1, _U3, _U11, _U24, _U40 = map(np.uint64, (1, 3, 11, 24, 40))
State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


def _layer_edges() -> Floats:
    edges = [_AREA / math.exp(-0.5 * _TAIL**2), _TAIL]
    while len(edges) < 256:
        edges.append(math.sqrt(-2.0 * math.log(_AREA / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGE = _layer_edges()
_HEIGHT = np.array([math.exp(-0.5 * edge**2) for edge in _EDGE])


def stream_states(seed: int, purpose: str, keys: Iterable[object]) -> Words:
    """One generator state for each key. It depends on nothing but the seed, the purpose and that key."""
    start = f"{seed}/{purpose}/"
    digests = b"".join([hashlib.sha256(f"{start}{key}".encode()).digest() for key in keys])
    return np.frombuffer(digests, "<u8").astype(np.uint64).reshape(-1, 4)


@inlined
def stepped(state: State) -> tuple[np.uint64, State]:
    """The next word, and the state after it. Unlike an array, a tuple can stay in registers."""
    a, b, c, count = state
    word: np.uint64 = a + b + count
    return word, (b ^ (b >> _U11), c + (c << _U3), ((c << _U24) | (c >> _U40)) + word, count + _U1)


@inlined
def next_word(state: Words) -> np.uint64:
    word, (state[0], state[1], state[2], state[3]) = stepped((state[0], state[1], state[2], state[3]))
    return word


@inlined
def index_of(word: np.uint64, n: int) -> int:
    """One of 0 … n−1."""
    return int(np.int64(word >> _U24)) * n >> 40


@inlined
def draw_index(state: Words, n: int) -> int:
    return index_of(next_word(state), n)


@inlined
def draw_uniform(state: Words) -> float:
    """A number in (0, 1]."""
    return (int(np.int64(next_word(state) >> _U11)) + 1) * 2.0**-53


@inlined
def point_of(word: np.uint64) -> tuple[float, int, bool]:
    """A point of the ziggurat, its layer, and whether it is surely under the curve, as 99 in 100 are."""
    bits = int(np.int64(word))
    layer = bits & 255
    z = float((bits >> 11) * 2.0**-52 * _EDGE[layer])
    return z, layer, abs(z) < _EDGE[layer + 1]


@inlined
def draw_normal(state: Words) -> float:
    while True:
        z, layer, is_under = point_of(next_word(state))
        if is_under:
            return z
        if layer == 0:
            return math.copysign(_draw_tail(state), z)
        height = _HEIGHT[layer] + draw_uniform(state) * (_HEIGHT[layer + 1] - _HEIGHT[layer])
        if height < math.exp(-0.5 * z * z):
            return z


@helper
def _draw_tail(state: Words) -> float:
    while True:
        beyond = -math.log(draw_uniform(state)) / _TAIL
        if -2.0 * math.log(draw_uniform(state)) > beyond * beyond:
            return _TAIL + beyond
