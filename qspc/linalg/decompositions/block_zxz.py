"""One level of the block-ZXZ decomposition (Krol and Al-Ars, arXiv:2403.13692), on stacks."""

import numpy as np

from qspc.linalg.arrays import Array, dagger
from qspc.linalg.decompositions.factorizations import demultiplex, diagonalize_unitaries, polar_quotient
from qspc.linalg.walsh import parity_signs


def split_unitaries(unitaries: Array, closing: int, top_is_zero: bool = False) -> tuple[Array, list[Array]]:
    """Four unitaries of half the size for each given one, in time order, and the RZ angles between them.

        top   ────────RZ₁──H────────RZ₂──────────H──RZ₃────────
                       │             │               │
        rest  ──[0]────□──────[1]────□────[2]────────□────[3]──

    It comes from unitary = (A_upper ⊕ A_lower)·H·(1 ⊕ B)·H·(1 ⊕ C), by demultiplexing each of the three factors.
    A box □ marks the qubits that select a rotation's angle. RZ₁ lacks its last CNOT and RZ₃ its first. Those CNOTs,
    from the controls in the mask `closing`, became CZs inside the middle factor. If the top qubit starts at zero,
    child 0 and RZ₁ are left out, and the circuit has only the first half of the columns right.

    A stack [count, 2h, 2h] gives children [4·count, h, h], those of one unitary together, and three tables of angles
    [count, h]. With `top_is_zero` there are 3·count children and two tables.
    """
    half = unitaries.shape[-1] // 2
    upper, lower = unitaries[:, :half], unitaries[:, half:]
    c_dagger = 1j * polar_quotient(upper[:, :, :half], upper[:, :, half:])
    a_upper, a_lower = (rows[:, :, :half] + rows[:, :, half:] @ c_dagger for rows in (upper, lower))
    b = 2 * dagger(a_upper) @ upper[:, :, :half] - np.eye(half)

    last, last_angles, before_last = demultiplex(a_upper, a_lower)
    signs = parity_signs(np.arange(half) & closing)
    middle_upper, middle_lower = before_last, signs[:, None] * (before_last @ b)
    children, angles = [], []
    if not top_is_zero:
        # As `demultiplex` would do with the identity and C, but without its two products.
        turns, after_first = diagonalize_unitaries(c_dagger)
        first_angles, first = -turns, np.exp(-0.5j * turns)[:, :, None] * dagger(after_first)
        middle_upper, middle_lower = middle_upper @ after_first, middle_lower @ after_first * signs
        children, angles = [first], [first_angles]
    third, middle_angles, second = demultiplex(middle_upper, middle_lower)
    stacked = np.stack([*children, second, third, last], axis=1)
    return stacked.reshape(-1, half, half), [*angles, middle_angles, last_angles]
