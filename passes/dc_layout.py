"""Divide-and-conquer loading (Araujo, Park, Petruccione and da Silva, Scientific Reports 11, 6329)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import GoalError, InputError
from qspc.ir.budget import Budget
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import depths, find_runs
from qspc.ir.nodes import Prepare, Program
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.structure.amplitude_tree import without_faint_amplitudes
from qspc.passes.base import UNSET, Context, Pass
from qspc.passes.registry import PASSES
from qspc.search.exact_search import Planner, required
from qspc.synthesis.states.swap_tree import SwapTree, TooWideError


class _Layout(NamedTuple):
    depth: int
    program: Program


@dataclass(frozen=True)
class DcLayout(Pass):
    """Trade qubits for depth: load the tree's nodes side by side and swap. The data stay entangled with the ancillas.

    The result is Σ x[k]·|k⟩|ψ[k]⟩ with unit vectors ψ[k] that depend only on the bits of k above the block.
    """

    name = "dc-layout"

    ancillas: int = UNSET
    """Choose the block size that gives the least depth within this many extra qubits, labels included."""
    block: int = UNSET
    """The qubits of each block that is prepared without ancillas. With neither option it is 1, the full tree."""
    labels: bool = False
    """Copy the data qubits to a register of their own, which makes the ψ[k] orthonormal."""

    def __post_init__(self) -> None:
        if self.ancillas < UNSET or self.block < UNSET or self.block == 0:
            raise InputError("dc-layout takes ancillas from 0 up and a block from 1 up")

    def run(self, program: Program, context: Context) -> Program:
        body = program.body
        whole = tuple(range(program.width))
        if not isinstance(body, Prepare) or program.goal != "state" or not body.qubits == program.data_qubits == whole:
            raise InputError("dc-layout needs a program that is one prepare of all its qubits in order; run it first")
        budget = Budget(program.tolerance)
        vector, error = without_faint_amplitudes(body.state.dense(), budget.left / 4)
        budget.spend(error)
        # The device's edges and prices are for the original width.
        inner = Context(level=context.level, seed=context.seed)
        first, *others = self._fitting_trees(vector, program.width, budget.left)
        best = self._layout(first, program.width, Budget(budget.left), inner, context)
        for tree in others:
            if _depth(_prepared(_widest(tree), _block_allowance(tree, budget), inner)) > best.depth:
                break
            layout = self._layout(tree, program.width, Budget(budget.left), inner, context)
            # Later trees have larger blocks, so a tie goes to the one with fewer qubits.
            if layout.depth <= best.depth:
                best = layout
        return best.program

    def _fitting_trees(self, vector: Array, width: int, tolerance: float) -> list[SwapTree]:
        if self.block != UNSET:
            blocks = [min(self.block, width)]
        else:
            blocks = [1] if self.ancillas == UNSET else list(range(1, width + 1))
        room = limits.CIRCUIT_QUBITS - width if self.ancillas == UNSET else self.ancillas
        room = min(room, limits.CIRCUIT_QUBITS - width) - (width if self.labels else 0)
        trees = []
        for block in blocks:
            grain = max(tolerance / (8 * width * np.sqrt(2 << block)), thresholds.NEGLIGIBLE / 10)
            try:
                trees.append(SwapTree(vector, block, grain, width + room))
            except TooWideError:
                continue
        if trees:
            return trees
        if self.ancillas == UNSET:
            raise InputError(f"this layout needs more than {limits.CIRCUIT_QUBITS:,} qubits; limit it with --ancillas")
        culprit = f"the {width} label qubits" if room < 0 else f"blocks of {self.block} qubits"
        raise GoalError(f"{culprit} do not fit in {self.ancillas} ancillas; allow more with --ancillas")

    def _layout(self, tree: SwapTree, width: int, budget: Budget, inner: Context, context: Context) -> _Layout:
        budget.spend(min(tree.error, budget.left))
        allowance = _block_allowance(tree, budget)
        runs = [Gates.empty(tree.phase)]
        with context.progress.task(f"loading blocks of {tree.block} qubits", len(tree.registers)) as advance:
            for register in tree.registers:
                runs.append(_prepared(register, allowance, inner))
                advance(1)
        data = np.arange(width)
        runs += [tree.swaps(), Gates.of_kind(Kind.CX, data, data + tree.width) if self.labels else Gates.empty()]
        gates, total = Gates.join(runs), tree.width + (width if self.labels else 0)
        program = Program(total, gates, budget.left / 2)
        if total > width:
            program = replace(program, goal="entangled", data=tuple(range(width)))
        return _Layout(_depth(gates), program)


def _block_allowance(tree: SwapTree, budget: Budget) -> float:
    """An error in a block also turns the amplitude that defines the block's phase, which may be a small one."""
    return float(budget.left / (8 * 1.5**tree.block))


def _widest(tree: SwapTree) -> Prepare:
    return max(tree.registers, key=lambda register: len(register.qubits))


def _prepared(register: Prepare, allowance: float, context: Context) -> Gates:
    state = register.state.dense()
    if len(state) == 2:
        return Gates.from_matrices(register.qubits, one_qubit.from_first_column(state[0], state[1]))
    local = Prepare(tuple(range(len(register.qubits))), state)
    return required(Planner(context, PASSES).cheapest(local, allowance)).gates.on(register.qubits)


def _depth(gates: Gates) -> int:
    """The depth once neighbouring one-qubit gates are merged."""
    if not len(gates):
        return 0
    runs = find_runs(gates)
    filled = np.flatnonzero(np.bincount(runs.run_of_single))
    return depths(runs.weave(Gates.of_kind(Kind.U3, runs.qubit[filled]), filled))[0]
