"""Bounds that rule a method out from a few passes over the vector, before its own pass is imported or asked."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from qspc.ir.state import State, StateKind
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, index_bits, qubit_count, reorder_qubits
from qspc.linalg.gf2 import column_masks, rank
from qspc.linalg.structure import cuts, dependence, probes
from qspc.linalg.truncation import kept_rank
from qspc.search.context import Context
from qspc.search.cost import NO_FORECAST, Forecast
from qspc.search.estimates import isometry_price
from qspc.synthesis.matrices.multiplexer import is_worth_a_walk

_FORECAST_MPS_QUBITS = range(6, 13)
"""On fewer qubits the bound is too weak, and on more it takes about as long as the method's own outline."""

_SAMPLED_ROWS = 8


class Screens:
    """Each fact is worked out on first need. A "may" is False only if the method would find nothing."""

    def __init__(self, state: State, allowance: float, context: Context) -> None:
        self._vector, self._width, self._allowance, self._context = state.dense(), state.width, allowance, context
        self._slack = 2 * allowance + thresholds.NEGLIGIBLE

    @staticmethod
    def of(state: State, allowance: float, context: Context) -> "Screens | None":
        """None where the full vector is out of proportion, and for a single qubit."""
        is_one_vector = state.kind is StateKind.AMPLITUDES and len(state.factors) == 1 and state.suits_vector
        return Screens(state, allowance, context) if is_one_vector and state.width > 1 else None

    @cached_property
    def may_have_factors(self) -> bool:
        return probes.may_have_factors(self._pair_samples, self._width, self._allowance)

    @property
    def may_be_a_tree(self) -> bool:
        """A tree of bonds of dimension 2 ends in two pairs of qubits or more. Three qubits need it only if sparse."""
        return self._thin_pairs > 1 if self._width > 3 else self.may_have_zeros

    @property
    def may_have_zeros(self) -> bool:
        return bool(self._sizes.min() <= self._allowance)

    @cached_property
    def may_have_a_pauli_symmetry(self) -> bool:
        """A parity confines the support to a hyperplane, and any other symmetry pairs the amplitudes off by size."""
        sizes = self._sizes
        is_strong = sizes > self._allowance
        if 2 * np.count_nonzero(is_strong) <= len(sizes):
            support = np.flatnonzero(is_strong)
            if not len(support) or rank(column_masks(index_bits(support ^ support[0], self._width))) < self._width:
                return True
        if np.count_nonzero(sizes >= sizes.max() - self._slack) < 2:
            return False
        return bool(np.diff(np.sort(sizes))[::2].max() <= self._slack)

    @property
    def may_be_symmetric(self) -> bool:
        """Under exchanges of qubits. One is tried, that of the lowest two."""
        return bool(np.abs(self._vector[1::4] - self._vector[2::4]).max() <= self._slack)

    @property
    def may_be_a_uniform_range(self) -> bool:
        """Over half of the amplitudes are of one size, and the others, of which there are some, are zero."""
        sizes = self._sizes
        if sizes.min() > self._allowance:
            return False
        filled = np.count_nonzero(sizes >= sizes.max() - self._slack)
        return bool(2 * filled > len(sizes))

    @property
    def may_be_a_determinant(self) -> bool:
        """Its number of particles is fixed, so no neighbour of the largest amplitude has any weight."""
        largest = int(self._sizes.argmax())
        if not 1 < largest.bit_count() < self._width - 1:
            return False
        return bool(self._sizes[largest ^ (1 << np.arange(self._width))].max() <= self._allowance)

    @property
    def may_be_a_network(self) -> bool:
        """Whether some order of the qubits could spare a control in the two lowest levels of the ψ-tree."""
        return self._network_price is not None

    def network_forecast(self) -> Forecast:
        """It is asked late, so that the best of the others bounds its search and wins a tie."""
        least = self._network_price or 0
        return Forecast(least, 2 * (least + self._width))

    @cached_property
    def _network_price(self) -> int | None:
        return dependence.least_network_price(self._sizes, self._allowance)

    @property
    def may_have_low_rank(self) -> bool:
        """Whether the search for an order of the qubits could find a cut of low rank."""
        if self._width <= 3:
            return self.may_have_factors
        if self._width <= 5:
            return self._thin_pairs > 0
        if not self._searches_orders and cuts.is_worth_ordering(self._vector):
            return True
        if not cuts.needs_every_qubit(self._vector, self._allowance):
            return True
        if not self._searches_orders or (searched := self._searched_order) is None:
            return False
        return not cuts.needs_every_qubit(reorder_qubits(self._vector, searched.order), self._allowance)

    @property
    def may_have_a_sparser_basis(self) -> bool:
        """The pass begins with the same test, so this only spares its import."""
        return not cuts.groups_look_random(self._vector)

    def multiplexer_forecast(self) -> Forecast:
        """For the ψ-tree after its simplifications."""
        least = likely = 0
        for level in probes.tree_levels(self._sizes, self._allowance):
            takes_gray_code = level.forks and not is_worth_a_walk(level.live, level.live_share)
            bound = (1 << level.controls) - 1 if takes_gray_code else level.controls
            least, likely = least + bound, likely + max(bound, level.live - 1)
        return Forecast(least, likely)

    def schmidt_forecast(self) -> Forecast:
        """Each half takes an isometry with a column for each Schmidt value, and a submatrix has no more of those."""
        cut = self._width // 2
        matrix = self._vector.reshape(-1, 1 << cut)
        stride = max(len(matrix) // _SAMPLED_ROWS, 1)
        columns = kept_rank(np.linalg.svd(matrix[::stride, ::stride], compute_uv=False), self._slack)
        if columns == 1:
            return NO_FORECAST
        real = np.isrealobj(matrix)
        prices = (isometry_price(side, columns, real, self._context) for side in (cut, self._width - cut))
        return Forecast(sum(prices), 0)

    def staircase_forecast(self) -> Forecast:
        """A closed form takes over a gate for every two parameters of a real MPS whose bonds fill their qubits."""
        if not self._searches_orders or self._context.level > 1:
            # Without a factor every bond is at least 2, in any order of the qubits.
            return NO_FORECAST if self.may_have_factors else Forecast(2 * self._width - 3, 0)
        least = _padded_parameters(cuts.least_bonds(self._vector, self._slack)) // 2
        if (searched := self._searched_order) is not None:
            bonds = [1, *searched.ranks]
            if self._slack > cuts.UNCOUNTED_VALUE:
                bonds = cuts.least_bonds(reorder_qubits(self._vector, searched.order), self._slack)
            least = min(least, _padded_parameters(bonds) // 2)
        return Forecast(least, least)

    @property
    def _searches_orders(self) -> bool:
        """On a graph, the method tries further orders."""
        return self._width in _FORECAST_MPS_QUBITS and self._context.edges is None

    @cached_property
    def _searched_order(self) -> cuts.OrderedCuts | None:
        return cuts.searched_order(self._vector)

    @cached_property
    def _sizes(self) -> Array:
        return np.abs(self._vector)

    @cached_property
    def _thin_pairs(self) -> int:
        return probes.thin_pair_count(self._pair_samples, self._allowance)

    @cached_property
    def _pair_samples(self) -> Array:
        return probes.pair_samples(self._vector)


def _padded_parameters(bonds: list[int]) -> int:
    """Beyond those of a product state, with each bond rounded up to a power of two."""
    padded = [1 << qubit_count(bond) for bond in bonds]
    return sum(2 * left * right - right * right - 1 for left, right in pairwise(padded))
