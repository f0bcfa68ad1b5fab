"""What a group of controlled reflections on one target does to it, for each pattern of the controls."""

from collections.abc import Callable, Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from qspc.linalg.arrays import Array, index_bits
from qspc.linalg.spinors import POWERS_OF_I

_STRETCH_CONTROLS, _SHORTEST_STRETCH = 7, 64
"""A long group is cut into stretches, each as long as it has few controls, and so few patterns."""

_MOST_CHOICES = 256
"""As many as a byte tells apart."""


class Reflection(NamedTuple):
    """Z in a frame of the target, that is F†·Z·F, in the rows where a control has a value."""

    control: int
    value: bool
    top: complex
    bottom: complex
    """The first column of the special unitary F."""


class Group(NamedTuple):
    """What some reflections do to their target. Rows that agree on all the controls may share a *pattern*."""

    columns: Array
    """[2, pattern]: the first column of a special unitary."""
    phases: Array
    """[pattern]: the factor that goes with it."""
    patterns: Array
    """[row]."""


def reflection_column(top: complex, bottom: complex) -> tuple[float, complex]:
    """The first column of Z in this frame, which is [[diagonal, conj(corner)], [corner, −diagonal]]."""
    return abs(top) ** 2 - abs(bottom) ** 2, -2 * top * bottom


def turned(columns: Array, vectors: Array) -> Array:
    """Special unitaries, given by their first columns [2, ...], times vectors [2, ...]."""
    result = columns * vectors[0]
    crossed = columns[::-1].conj() * vectors[1]
    result[0] -= crossed[0]
    result[1] += crossed[1]
    return np.asarray(result)


def group_of(reflections: list[Reflection], bits_of: Callable[[int], Array], count: int) -> Group:
    """The product of the reflections in each of `count` rows, in which `bits_of` gives the values of a control."""
    if not reflections:
        return Group(np.array([[1], [0]], complex), np.ones(1), np.zeros(count, np.intp))
    controls = list({reflection.control for reflection in reflections})
    if (1 << len(controls)) < count:
        patterns = _as_numbers(np.array([bits_of(control) for control in controls]))
        every_pattern = dict(zip(controls, _bit_columns(len(controls)), strict=True))
        return group_of(reflections, every_pattern.__getitem__, 1 << len(controls))._replace(patterns=patterns)
    stretches = list(_stretches(reflections)) if len(reflections) > _SHORTEST_STRETCH else [reflections]
    if len(stretches) == 1:
        return _multiplied_out(reflections, bits_of)
    return reduce(_followed_by, (group_of(stretch, bits_of, count) for stretch in stretches))


def _followed_by(early: Group, late: Group) -> Group:
    columns = turned(late.columns.take(late.patterns, axis=1), early.columns.take(early.patterns, axis=1))
    phases = late.phases.take(late.patterns) * early.phases.take(early.patterns)
    return Group(columns, phases, np.arange(len(phases)))


def _stretches(reflections: list[Reflection]) -> Iterator[list[Reflection]]:
    start, controls = 0, set[int]()
    for index, reflection in enumerate(reflections):
        controls.add(reflection.control)
        if len(controls) > _STRETCH_CONTROLS and index - start >= _SHORTEST_STRETCH:
            yield reflections[start:index]
            start, controls = index, {reflection.control}
    yield reflections[start:]


def _multiplied_out(reflections: list[Reflection], bits_of: Callable[[int], Array]) -> Group:
    """Neighbours are multiplied in pairs: first for each choice of the ones that act, and then for each row."""
    controls, values, tops, bottoms = zip(*reflections, strict=True)
    acts = np.array([bits_of(control) for control in controls]) == np.array(values)[:, None]
    length, count = acts.shape
    # A block has 2^block choices, which are worth tabulating while they are no more than about the rows.
    block = 1
    while block < length and 4**block <= min(2 * count, _MOST_CHOICES):
        block *= 2
    padded = length + -length % block

    # By [entry of the column, block, choice]. A reflection is i times a special unitary.
    tables = np.zeros((2, padded, 2), complex)
    tables[0, :, 0] = 1
    tables[:, :length, 1] = reflection_column(np.array(tops), np.array(bottoms))  # type: ignore[arg-type]
    tables[:, :, 1] *= -1j
    choices = np.zeros((padded, count), np.uint8)
    choices[:length] = acts
    while len(choices) > padded // block:
        choices = choices[1::2] * np.uint8(tables.shape[2]) + choices[::2]
        tables = turned(tables[:, 1::2, :, None], tables[:, ::2, None, :]).reshape(2, len(choices), -1)

    starts = tables.shape[2] * np.arange(len(choices))[:, None]
    columns = tables.reshape(2, -1).take(starts + choices, axis=1)
    while (blocks := columns.shape[1]) > 1:
        products = turned(columns[:, 1::2], columns[:, : blocks - 1 : 2])
        columns = np.concatenate([products, columns[:, -1:]], axis=1) if blocks % 2 else products
    # The sum may wrap round, which is no matter modulo 4.
    quarter_turns = acts.view(np.uint8).sum(axis=0, dtype=np.uint8)
    return Group(columns[:, 0], POWERS_OF_I.take(quarter_turns & 3), np.arange(count))


def _as_numbers(bits: Array) -> Array:
    """For each column of a boolean matrix, the integer whose bit k is in row k."""
    weights = (1 << np.arange(len(bits))).astype(np.min_scalar_type((1 << len(bits)) - 1))
    return np.asarray(np.einsum("k,kr->r", weights, bits.view(np.uint8)).astype(np.intp))


@cache
def _bit_columns(width: int) -> Array:
    """[bit, index]."""
    return np.ascontiguousarray(index_bits(np.arange(1 << width), width).T)
