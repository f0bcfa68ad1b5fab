"""Multiplexers whose angles are linear in the controls (Warner, arXiv:2502.02784, section IV A)."""

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Multiplexer, Node, map_leaves
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger, norm
from qspc.passes.base import Context, Rewrite
from qspc.synthesis.controls.controlled_gate import singly_controlled


class FactorMultiplexers(Rewrite):
    """Turn a multiplexer whose angles are linear in its k controls into singly controlled rotations.

    Rotations about one axis, with any linear phase, take at most 2k CNOTs; RZ·RY with both angles linear takes 4k.
    """

    name = "factor-multiplexers"

    def rewrite(self, node: Node, budget: Budget, context: Context) -> Node:
        return map_leaves(node, lambda leaf: _factored(leaf, budget) if isinstance(leaf, Multiplexer) else leaf)


def _factored(node: Multiplexer, budget: Budget) -> Node:
    corners = node.table[np.append(0, 1 << np.arange(len(node.controls)))]
    tilts = _tilts(corners)
    # Unless its target is fresh, a multiplexer also leaves a diagonal to be paid for.
    usual_cost = len(node.table) - node.fresh
    for stages in ([corners], [tilts, corners @ dagger(tilts)]):
        error = _error(node, stages)
        if error > max(budget.left, thresholds.RESIDUAL):
            continue
        gates = Gates.join(_gates(node, stage) for stage in stages)
        if gates.two_qubit_count <= usual_cost:
            budget.spend(error)
            return gates
    return node


def _tilts(matrices: Array) -> Array:
    """RY(θ) for each matrix of the form diagonal·RY(θ)."""
    first, second = matrices[:, 0].T
    return one_qubit.ry(np.arctan2(-2 * (first * second.conj()).real, np.abs(first) ** 2 - np.abs(second) ** 2))


def _steps(corners: Array) -> Array:
    """What each control adds, given the entries where no control is set and where just one is."""
    return np.asarray(corners[1:] @ dagger(corners[0]))


def _error(node: Multiplexer, stages: list[Array]) -> float:
    product = one_qubit.IDENTITY
    for corners in stages:
        table = corners[:1]
        for step in _steps(corners):
            table = np.concatenate([table, one_qubit.multiply(step, table)])
        product = one_qubit.multiply(table, product)
    differences = np.linalg.norm((product - node.table)[:, :, : 1 if node.fresh else 2], axis=(1, 2))
    return min(norm(node.weights * differences), float(differences[node.live].max(initial=0)))


def _gates(node: Multiplexer, corners: Array) -> Gates:
    steps = zip(_steps(corners), node.controls, strict=True)
    controlled = (singly_controlled(step, control, node.target) for step, control in steps)
    return Gates.join([Gates.from_matrices(node.target, corners[0]), *controlled])
