"""How the slots of a walk share the error and the ancillas, and the T gates that this comes to. No word is sought."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array
from qspc.synthesis.lookups.expansion import T_GATES_PER_AND
from qspc.synthesis.lookups.index_erasure import IndexErasure
from qspc.synthesis.lookups.tables import Layout, NoRoomError, Selection, cheapest_layouts, control_orders
from qspc.synthesis.lookups.walk import Slot
from qspc.synthesis.lookups.words import LONGEST_HEAD, LONGEST_TAIL, rotations_in, word_cost

_QUERIES, _QUERIES_PER_ENTRY = 1 << 23, 64
"""The table of words is asked about this often in all, or this often for each entry if that is more."""


class Resources(NamedTuple):
    """What the look-ups of one program may use."""

    error: float
    ancillas: int
    power: int = 2
    """Errors are added in this power: 2 is what independent ones come to, and 1 is a bound."""
    feedforward: bool = True
    reversible: bool = False
    """The nodes must have an adjoint, so only ANDs may be measured away."""
    control: int | None = None
    """Where this qubit is zero, all others are to stay at zero."""
    seed: int = 0

    @property
    def may_measure(self) -> bool:
        return self.feedforward and not self.reversible

    @property
    def and_price(self) -> int:
        """The T gates to make an AND and to clear it."""
        return T_GATES_PER_AND * (1 if self.feedforward else 2)


class Estimate(NamedTuple):
    t_count: int
    """With four for each AND."""
    ancillas: int
    prices: Array
    """For each slot, the T gates that halving its squared error would take. It gets the error in this proportion."""
    longest: list[int]
    """For each slot, the longest word that is sought directly."""
    layouts: dict[int, Layout]
    """For the slots that are selections."""
    head: int
    """The length of the words in the table that the searches share."""


def is_classical(gates: Gates) -> bool:
    """Whether the gates only permute basis states or change their signs."""
    return bool(np.isin(gates.kinds, [Kind.X, Kind.CX, Kind.CZ, Kind.Z]).all())


def needed_bits(selection: Selection, error: float, power: int) -> float:
    """The length of direct words with which the selection has about this error. A bound looks at the worst entry."""
    spread = 1.0 if power == 2 else 1 + math.log(2) * len(selection.controls)
    return max(math.log2(spread * (selection.words / error) ** 2), 1)


def estimate(slots: Sequence[Slot], resources: Resources) -> Estimate:
    """For slots in time order. Raises NoRoomError if the ancillas are too few."""
    selections = {k: slot for k, slot in enumerate(slots) if isinstance(slot, Selection)}
    worded = {k: slot for k, slot in selections.items() if slot.words}
    rotations = {k: rotations_in(s) for k, s in enumerate(slots) if isinstance(s, Gates) and not is_classical(s)}
    longest = _longest_words(slots, worded)
    runs = [list(run) for is_run, run in groupby(range(len(slots)), selections.__contains__) if is_run]
    orders = [control_orders([selections[k] for k in run]) for run in runs]

    prices = np.zeros(len(slots))
    prices[list(worded)] = 1
    prices[list(rotations)] = [circuit.plan(resources.error).approximations for circuit in rotations.values()]
    # The layouts depend on the lengths of the words, and those on the prices that the layouts give.
    for _ in range(2):
        errors = resources.error * (prices / max(prices.sum(), 1)) ** (1 / resources.power)
        bits = {k: needed_bits(slot, errors[k], resources.power) for k, slot in worded.items()}
        costs = {k: word_cost(bits[k], longest[k]) for k in worded}
        steps = {k: slot.words * costs[k].steps if slot.words else 1 for k, slot in selections.items()}
        layouts: dict[int, Layout] = {}
        for run, order in zip(runs, orders, strict=True):
            layouts |= zip(run, cheapest_layouts(order, [steps[k] for k in run], resources.ancillas), strict=True)
        ands = {k: layout.split.ands_per_step(len(layout.controls)) for k, layout in layouts.items()}
        for k, slot in worded.items():
            prices[k] = slot.words * (1 + resources.and_price * ands[k])

    forms = [slot.forms(resources.ancillas, resources.may_measure) for slot in slots if isinstance(slot, IndexErasure)]
    if not all(forms):
        raise NoRoomError
    and_count = sum(layouts[k].table_ands + steps[k] * ands[k] for k in layouts) + sum(form[0].ands for form in forms)
    t_count = sum(steps[k] + slot.words * costs[k].fixed for k, slot in worded.items())
    t_count += sum(circuit.plan(errors[k] or resources.error).t_count for k, circuit in rotations.items())
    needs = [layout.split.ancillas(len(layout.controls)) for layout in layouts.values()]
    ancillas = max([0, *needs, *(form[0].ancillas for form in forms)])
    work = sum(2 ** (len(slot.controls) + min(bits[k], longest[k])) for k, slot in worded.items())
    deepest = max((min(bits[k] + 1, longest[k]) for k in worded), default=1)
    head = min(math.ceil(max(math.log2(1 + work) / 2, deepest - LONGEST_TAIL)), LONGEST_HEAD)
    return Estimate(round(t_count + resources.and_price * and_count), ancillas, prices, longest, layouts, head)


def _longest_words(slots: Sequence[Slot], worded: dict[int, Selection]) -> list[int]:
    entries = sum(1 << len(slot.controls) for slot in worded.values())
    queries = max(_QUERIES, _QUERIES_PER_ENTRY * entries) // max(len(worded), 1)
    tails = (queries.bit_length() - len(worded[k].controls) if k in worded else 0 for k in range(len(slots)))
    return [LONGEST_HEAD + min(max(tail, 2), LONGEST_TAIL) for tail in tails]
