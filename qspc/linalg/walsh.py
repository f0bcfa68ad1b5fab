"""The Walsh-Hadamard transform and the Gray code, which turn multiplexed rotations into plain ones."""

import numpy as np

from qspc.linalg.arrays import Array, qubit_count


def walsh_coefficients(values: Array) -> Array:
    """c with values[x] = Σ_s c[s]·(−1)^(s·x), along the last axis.

    That axis has a length N = 2^k, and s·x counts the bits that s and x share. It takes N·k additions.
    """
    size = values.shape[-1]
    result = values / size
    for _ in range(qubit_count(size)):
        even, odd = result[..., ::2], result[..., 1::2]
        result = np.concatenate([even + odd, even - odd], axis=-1)
    return np.asarray(result)


def gray_code(size: int) -> Array:
    """The first `size` Gray code words: 0, 1, 3, 2, 6, … Neighbours differ in one bit."""
    counter = np.arange(size)
    return np.asarray(counter ^ (counter >> 1))


def gray_flips(size: int) -> Array:
    """The bit that changes after each of the first size − 1 Gray code words: 0, 1, 0, 2, 0, …"""
    words = gray_code(size)
    return np.asarray(np.bitwise_count((words[1:] ^ words[:-1]) - 1), np.int64)


def parity(words: Array) -> Array:
    """1 where a word has an odd number of set bits, else 0."""
    return (np.bitwise_count(words) & 1).astype(np.int64)


def parity_signs(words: Array) -> Array:
    """−1 where a word has an odd number of set bits, else 1."""
    return np.asarray(1 - 2 * parity(words))
