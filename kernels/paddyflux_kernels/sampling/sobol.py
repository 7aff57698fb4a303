"""Owen-scrambled Sobol points by hashing (Burley 2020, J. Computer Graphics Techniques 9(4)).

Every aligned run of 2^k draws has one value in each of 2^k equal strata. Sixteen consecutive
streams are the dimensions of one Sobol sequence, so they are also stratified against each other.
Other streams are made independent by shuffling the draw order.
"""

import numpy as np
from numpy.typing import NDArray

from paddyflux_kernels.jit import inline, kernel

DIMENSIONS = 16
INDEX_BITS = 20

# Joe and Kuo (2008), dimensions 2 to 16: the polynomial's inner bits, and the first numbers.
_JOE_KUO = (
    (0, (1,)),
    (1, (1, 3)),
    (1, (1, 3, 1)),
    (2, (1, 1, 1)),
    (1, (1, 1, 3, 3)),
    (4, (1, 3, 5, 13)),
    (2, (1, 1, 5, 5, 17)),
    (4, (1, 1, 5, 5, 5)),
    (7, (1, 1, 7, 11, 19)),
    (11, (1, 1, 5, 1, 1)),
    (13, (1, 1, 1, 3, 11)),
    (14, (1, 3, 5, 5, 31)),
    (1, (1, 3, 3, 9, 7, 49)),
    (13, (1, 1, 1, 15, 21, 21)),
    (16, (1, 3, 1, 13, 27, 49)),
)


def _direction_numbers() -> NDArray[np.uint32]:
    table = [[1] * INDEX_BITS]
    for coefficients, first in _JOE_KUO:
        degree, numbers = len(first), list(first)
        while len(numbers) < INDEX_BITS:
            number = numbers[-degree] ^ (numbers[-degree] << degree)
            for back in range(1, degree):
                if coefficients >> (degree - 1 - back) & 1:
                    number ^= numbers[-back] << back
            numbers.append(number)
        table.append(numbers)
    return (np.array(table) << (31 - np.arange(INDEX_BITS))).astype(np.uint32)


DIRECTIONS = _direction_numbers()
u32, u64 = np.uint32, np.uint64


@inline()
def _mix(x: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64 (Steele et al. 2014)."""
    x = (x ^ (x >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> u64(27))) * u64(0x94D049BB133111EB)
    return x ^ (x >> u64(31))


@inline()
def _swap(x: np.uint32, mask: int, shift: int) -> np.uint32:
    return u32(u32(u32(x >> u32(shift)) & u32(mask)) | u32(u32(x & u32(mask)) << u32(shift)))


@inline()
def _reverse(x: np.uint32) -> np.uint32:
    x = _swap(_swap(_swap(x, 0x55555555, 1), 0x33333333, 2), 0x0F0F0F0F, 4)
    return _swap(_swap(x, 0x00FF00FF, 8), 0x0000FFFF, 16)


@inline()
def _scramble(x: np.uint32, seed: np.uint64) -> np.uint32:
    """Flip each bit by a hash of the bits above it: a Laine–Karras permutation."""
    x = u32(_reverse(x) + u32(seed))
    x = u32(x * u32(u32(seed >> u64(32)) | u32(1)))
    x = u32(x ^ u32(x * u32(0x6C50B47C)))
    x = u32(x ^ u32(x * u32(0xB82F1E52)))
    x = u32(x ^ u32(x * u32(0xC7AFE638)))
    x = u32(x ^ u32(x * u32(0x8D22F6E6)))
    return _reverse(x)


@kernel()
def uniforms(
    key: np.uint64, streams: NDArray[np.int64], first: int, count: int
) -> NDArray[np.float32]:
    """(streams, count) values strictly between 0 and 1, for the draws from `first` on."""
    result = np.empty((streams.size, count), np.float32)
    index = np.empty(count, np.uint32)
    point = np.empty(count, np.uint32)
    spare = u32(32 - INDEX_BITS)
    for row in range(streams.size):
        stream = u64(streams[row])
        order_seed = _mix(key ^ _mix(stream // u64(DIMENSIONS) + u64(1)))
        value_seed = _mix(order_seed + stream + u64(1))
        for draw in range(count):
            index[draw] = _scramble(u32(u32(first + draw) << spare), order_seed) >> spare
            point[draw] = 0
        for bit in range(INDEX_BITS):
            direction, mask = DIRECTIONS[stream % u64(DIMENSIONS), bit], u32(1 << bit)
            for draw in range(count):
                point[draw] ^= direction if u32(index[draw] & mask) else u32(0)
        out = result[row]
        for draw in range(count):
            stratum = np.int32(_scramble(point[draw], value_seed) >> u32(9))
            out[draw] = (np.float32(stratum) + np.float32(0.5)) * np.float32(2.0**-23)
    return result
