"""A stabilizer state as its generators, for widths at which no list of amplitudes fits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.ir.budget import Budget
from qspc.ir.state import Factor, RealForm, SparseState, State, StateKind
from qspc.linalg.arrays import Array
from qspc.linalg.gf2 import column_masks, lowest_bit, rank, set_bits
from qspc.linalg.paulis import NO_ROW, Paulis, unpacked
from qspc.linalg.spinors import POWERS_OF_I

_LETTERS = np.frombuffer(b"IXZY", np.uint8)


class StandardForm(NamedTuple):
    """The amplitudes in closed form (Dehaene and De Moor, quant-ph/0304125).

    Some qubits, the pivots, take every value y on the support. Each other qubit is its `offset` plus the parity of its
    neighbours in the graph, which are pivots. The amplitude is in proportion to i^(turns·y) · (−1)^(edges within y).
    """

    is_pivot: Array
    """bool [qubit]."""
    graph: Array
    """bool [qubit, qubit], symmetric."""
    turns: Array
    """[qubit], from 0 to 3; zero off the pivots."""
    offset: Array
    """bool [qubit]: the basis state of the support with the least index. It is zero on the pivots."""


@dataclass(frozen=True, eq=False)
class TableauState(State):
    """The state that each generator leaves as it is.

    The generators stay as they were given, dependent ones included, since synthesis gains from those that are sparse.
    Only `dense`, `sparse` and the methods on rows list amplitudes, and those refuse a large state.
    """

    x: Array
    """bool [generator, qubit]: where it has an X or a Y."""
    z: Array
    """Where it has a Z or a Y."""
    negative: Array
    """bool [generator]: its sign is minus."""
    phase: float = 0.0
    """That of the first non-zero amplitude."""

    @staticmethod
    def from_strings(strings: Sequence[str], names: Sequence[str] | None = None) -> "TableauState":
        """From generators such as "-XY_Z", with the highest qubit leftmost. Raises InputError unless they fix a state.

        Messages call them by their `names`, or else count them from 1.
        """
        names = names or [f"generator {k + 1}" for k in range(len(strings))]
        bodies = [text[1:] if text.startswith(("+", "-")) else text for text in strings]
        if not bodies:
            raise InputError("there are no stabilizer generators; give one for each qubit")
        for name, body in zip(names, bodies, strict=True):
            if not body or body.strip("IXYZ_"):
                raise InputError(f"{name} is no Pauli string; write + or -, and then X, Y, Z, I or _ for each qubit")
            if len(body) != len(bodies[0]):
                raise InputError(
                    f"{name} has {len(body)} qubits, and {names[0]} has {len(bodies[0])}; "
                    "write I or _ for each qubit that a generator leaves alone"
                )
        require_tableau_width(len(bodies[0]))
        letters = np.frombuffer("".join(bodies).encode(), "S1").reshape(len(bodies), -1)[:, ::-1]
        is_y, negative = letters == b"Y", np.array([text[0] == "-" for text in strings])
        state = TableauState(is_y | (letters == b"X"), is_y | (letters == b"Z"), negative)
        _check(state, names)
        return state

    @staticmethod
    def from_row_space(matrix: Array) -> "TableauState":
        """The uniform superposition over the row space of bool [row, qubit]: X on each row, and Z on the null space."""
        width = matrix.shape[1]
        require_tableau_width(width)
        checks = matrix[matrix.any(axis=1)]
        rows = Paulis.of(checks, np.zeros_like(checks), np.zeros(len(checks), bool))
        pivots = rows.reduce(width)
        is_pivot, dual = pivots != NO_ROW, np.eye(width, dtype=bool)
        dual[:, is_pivot] = unpacked(rows.x[pivots[is_pivot]], width).T
        dual = dual[~is_pivot]
        x, z = np.vstack([checks, np.zeros_like(dual)]), np.vstack([np.zeros_like(checks), dual])
        return TableauState(x, z, np.zeros(len(x), bool))

    @staticmethod
    def joined(parts: Sequence[tuple[Sequence[int], "TableauState"]]) -> "TableauState":
        """The product, phase included, of states on disjoint lists of qubits that leave none out."""
        negative = np.concatenate([part.negative for _, part in parts])
        x, z = np.zeros((2, len(negative), sum(part.width for _, part in parts)), bool)
        start = 0
        for qubits, part in parts:
            rows = slice(start, start := start + len(part.x))
            x[rows, list(qubits)], z[rows, list(qubits)] = part.x, part.z
        first = TableauState(x, z, negative).form.offset
        phase = np.angle(np.prod([part.phases_at(first[None, list(qubits)]) for qubits, part in parts]))
        return TableauState(x, z, negative, float(phase))

    def paulis(self) -> Paulis:
        """The generators, in new arrays."""
        return Paulis.of(self.x, self.z, self.negative)

    def strings(self) -> list[str]:
        """The generators as `from_strings` takes them."""
        letters = _LETTERS[self.x + 2 * self.z.view(np.uint8)][:, ::-1]
        return ["+-"[sign] + row.tobytes().decode() for sign, row in zip(self.negative.tolist(), letters, strict=True)]

    @cached_property
    def form(self) -> StandardForm:
        rows = self.paulis()
        order = rows.reduce(self.width)
        x, z, turns = unpacked(rows.x[order], self.width), unpacked(rows.z[order], self.width), rows.turns[order] % 4
        is_pivot, graph = x.diagonal().copy(), x | z
        np.fill_diagonal(graph, False)
        return StandardForm(is_pivot, graph, np.where(is_pivot, turns, 0).astype(int), ~is_pivot & (turns == 2))

    @property
    def width(self) -> int:
        return int(self.x.shape[1])

    @property
    def kind(self) -> StateKind:
        return StateKind.TABLEAU

    @property
    def is_real(self) -> bool:
        return abs(self.phase) in (0, np.pi) and not (self.form.turns % 2).any()

    @property
    def nonzero_count(self) -> int:
        return 1 << int(np.count_nonzero(self.form.is_pivot))

    @property
    def suits_vector(self) -> bool:
        return False

    @property
    def amplitudes(self) -> Array:  # type: ignore[override]
        return self.sparse().amplitudes

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        """The connected parts of the graph, which are all the tensor factors. The first takes the phase."""
        groups = _components(self.form.graph)
        if len(groups) == 1:
            return (Factor(tuple(range(self.width)), self),)
        return tuple(
            Factor(tuple(qubits), self._factor_on(qubits, 0.0 if k else self.phase)) for k, qubits in enumerate(groups)
        )

    def _factor_on(self, qubits: list[int], phase: float) -> "TableauState":
        """A generator's part on a factor fixes that factor up to a sign, which two of its amplitudes tell."""
        rows = np.flatnonzero((self.x[:, qubits] | self.z[:, qubits]).any(axis=1))
        x, z = self.x[rows][:, qubits], self.z[rows][:, qubits]
        is_pivot, graph, turns, offset = self.form
        own = StandardForm(is_pivot[qubits], graph[np.ix_(qubits, qubits)], turns[qubits], offset[qubits])
        unsigned = np.count_nonzero(x & z, axis=1) + 2 * np.count_nonzero(z & own.offset, axis=1)
        return TableauState(x, z, (_turns_at(own, x) - unsigned) % 4 == 2, phase)

    def phases_at(self, bits: Array) -> Array:
        """Each amplitude over its modulus, for basis states [row, qubit] of the support."""
        return np.asarray(np.exp(1j * self.phase) * POWERS_OF_I[_turns_at(self.form, bits)])

    def sparse(self) -> SparseState:
        is_pivot, graph, turns, offset = self.form
        if self.nonzero_count * self.width > limits.SPARSE_BITS:
            raise InputError(
                f"this needs every non-zero amplitude, and the stabilizer state has 2^{np.count_nonzero(is_pivot)}; "
                "use --method auto at -O1 or above"
            )
        bits, powers = offset[None], np.zeros(1, int)
        for pivot in np.flatnonzero(is_pivot).tolist():
            edges = np.count_nonzero(bits[:, graph[pivot] & is_pivot], axis=1)
            flips = graph[pivot] & ~is_pivot
            flips[pivot] = True
            bits, powers = np.vstack([bits, bits ^ flips]), np.append(powers, powers + turns[pivot] + 2 * edges)
        amplitudes = np.exp(1j * self.phase) * POWERS_OF_I[powers % 4] / np.sqrt(len(bits))
        return SparseState(bits, (amplitudes.real if self.is_real else amplitudes) + 0.0)

    def dense(self) -> Array:
        if self.width > limits.DENSE_QUBITS:
            raise InputError(
                f"this needs the full vector, which is limited to {limits.DENSE_QUBITS} qubits, and the stabilizer "
                f"state has {self.width}; use --method auto at -O1 or above"
            )
        return self.sparse().dense()

    def arrays(self) -> Iterator[Array]:
        yield from (self.x, self.z, self.negative, np.array([self.phase]))

    def reversed(self) -> "TableauState":
        return TableauState.joined([(range(self.width)[::-1], self)])

    def with_zeros(self, count: int) -> "TableauState":
        require_tableau_width(self.width + count)
        zeros = TableauState.from_row_space(np.zeros((0, count), bool))
        return TableauState.joined([(range(self.width), self), (range(self.width, self.width + count), zeros)])

    def as_real(self, budget: Budget) -> RealForm | None:
        """Never: the circuits of a stabilizer state gain nothing from real amplitudes."""
        return None

    def largest_basis_state(self) -> Array:
        return self.form.offset

    def entropies(self) -> list[int]:
        """In bits, for the cut after each qubit but the last: the rank of the edges that cross it.

        With the generators in echelon form, those that lie wholly below a cut are the ones whose last qubit does.
        """
        interleaved = np.stack([self.x, self.z], axis=2).reshape(len(self.x), -1)
        ending_at: dict[int, int] = {}
        for row in column_masks(interleaved.T):
            while row.bit_length() in ending_at:
                row ^= ending_at[row.bit_length()]
            if row:
                ending_at[row.bit_length()] = row
        ends = np.bincount([(length - 1) // 2 for length in ending_at], minlength=self.width)
        return list(np.cumsum(1 - ends)[:-1].tolist())


def require_tableau_width(width: int) -> None:
    if width > limits.TABLEAU_QUBITS:
        raise InputError(
            f"a stabilizer state is limited to {limits.TABLEAU_QUBITS:,} qubits, and this has {width:,}; "
            "compile its code blocks separately"
        )


def _turns_at(form: StandardForm, bits: Array) -> Array:
    """The power of i in the amplitudes whose pivots have the values in `bits` [row, qubit]."""
    values = (bits & form.is_pivot).astype(np.float32)
    twice_the_edges = ((values @ form.graph.astype(np.float32)).astype(int) * values.astype(int)).sum(axis=1)
    return np.asarray((values.astype(int) @ form.turns + twice_the_edges) % 4)


def _components(graph: Array) -> list[list[int]]:
    neighbours, unseen, groups = column_masks(graph), (1 << len(graph)) - 1, []
    while unseen:
        group = waiting = lowest_bit(unseen)
        while waiting:
            node = waiting.bit_length() - 1
            waiting ^= (1 << node) | (neighbours[node] & ~group)
            group |= neighbours[node]
        groups.append(set_bits(group))
        unseen ^= group
    return groups


def _check(state: TableauState, names: Sequence[str]) -> None:
    """Raise InputError unless exactly one state has all the generators as stabilizers."""
    rows, width = state.paulis(), state.width
    for row, name in enumerate(names):
        if (clashes := rows.anticommuting(rows, row)).any():
            raise InputError(
                f"{name} and {names[int(clashes.argmax())]} anticommute, so no state is fixed by both; "
                "stabilizer generators must commute, so correct or remove one"
            )
    independent = rank(column_masks(np.hstack([state.x, state.z]).T))
    rows.reduce(width)
    if (is_minus_one := rows.negative & ~(rows.x | rows.z).any(axis=1)).any():
        raise InputError(
            f"{names[int(is_minus_one.argmax())]} is dependent, a product of other generators, but has the "
            "opposite sign, so no state is fixed by them all; change its sign or remove it"
        )
    if missing := width - independent:
        raise InputError(
            f"too few stabilizer generators: {width} qubits need {width} independent ones, and there "
            f"{'is' if independent == 1 else 'are'} {independent}; add {missing} more, such as a logical Z for each "
            "encoded qubit"
        )
