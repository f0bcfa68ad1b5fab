"""Which bonds of a matrix-product state to cut, so that its staircase is cheap. Nothing is synthesised."""

import math
from collections.abc import Callable
from functools import partial

from qspc.ir.mps import Compressed, MatrixProductState
from qspc.linalg import mps_algebra, thresholds
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.truncation import kept_rank
from qspc.search.context import Context
from qspc.search.mps.staircase import staircase_layout

_LOSS_BISECTIONS, _PRICE_BISECTIONS = 5, 12

Rule = Callable[[list[Array], float], list[int]]
"""From the spectra, and the norm that any one cut may lose, to the bonds at cuts 0 to n."""


def cheapest_within(state: MatrixProductState, allowance: float, context: Context) -> Compressed:
    """The truncation with the cheapest staircase found that loses at most the allowance in norm."""
    spectra = state.spectra()
    found = [_within(state, partial(rule, spectra), allowance) for rule in _rules(context)]
    return min(found, key=lambda option: (_price(option.state.bonds, state, context), option.lost))


def closest_within(state: MatrixProductState, gates: int, context: Context) -> Compressed:
    """The truncation with the least loss found whose staircase is priced at no more than `gates`."""
    spectra, found = state.spectra(), []
    for rule in _rules(context):
        tight, loose = thresholds.NEGLIGIBLE, 1.0
        for _ in range(_PRICE_BISECTIONS):
            middle = math.sqrt(tight * loose)
            if _price(rule(spectra, middle), state, context) <= gates:
                loose = middle
            else:
                tight = middle
        found.append(_truncated(state, rule(spectra, loose)))
    return min(found, key=lambda option: option.lost)


def _rules(context: Context) -> list[Rule]:
    """A closed form gains only from a bond with a qubit fewer. A fit gains from each dimension."""
    return [_whole_qubits, _single_dimensions] if context.level > 1 else [_whole_qubits]


def _single_dimensions(spectra: list[Array], loss: float) -> list[int]:
    return [1, *(kept_rank(values, loss) for values in spectra), 1]


def _whole_qubits(spectra: list[Array], loss: float) -> list[int]:
    saving, nearly_free = (_single_dimensions(spectra, part) for part in (loss, loss / (4 * len(spectra) + 4)))
    return [min(1 << qubit_count(least), most) for least, most in zip(saving, nearly_free, strict=True)]


def _within(state: MatrixProductState, bonds_at: Callable[[float], list[int]], allowance: float) -> Compressed:
    """Cuts often lose the same amplitudes, so each may get anything from an even share to the whole allowance."""
    whole = _truncated(state, bonds_at(allowance))
    if whole.lost <= allowance:
        return whole
    best, tight, loose = Compressed(state, 0.0), allowance / math.sqrt(2 * state.width), allowance
    for _ in range(_LOSS_BISECTIONS):
        middle = math.sqrt(tight * loose)
        trial = _truncated(state, bonds_at(middle))
        if trial.lost <= allowance:
            best, tight = trial, middle
        else:
            loose = middle
    return best


def _truncated(state: MatrixProductState, bonds: list[int]) -> Compressed:
    tensors, lost = mps_algebra.truncate(state.tensors, ranks=bonds)
    return Compressed(MatrixProductState(tuple(tensors)), lost)


def _price(bonds: list[int], state: MatrixProductState, context: Context) -> int:
    return staircase_layout(bonds, state.is_real, context).price if state.width > 1 else 0
