"""Reordering the two-qubit gates that commute, for less depth."""

import heapq
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qspc.ir.gates import NO_QUBIT, Gates
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.synthesis.skeleton import Skeleton

_NO_GROUP = 0
"""What follows the last group of a wire. It has no members."""


def rescheduled(gates: Gates) -> Gates:
    """The same operator, phase included, in fewer layers of two-qubit gates; or `gates` itself if none is saved.

    As CZs, the gates on a wire commute wherever only diagonal gates stand between them, and form a *group*. Layer by
    layer, the gates whose groups are both open are placed, those with the longest way still to go first.
    """
    skeleton = Skeleton.in_czs(gates)
    before, opens_group = skeleton.runs.before, skeleton.runs.opens_wire | skeleton.tilts
    in_swaps = before[_swap_like(skeleton)]
    opens_group[in_swaps] = opens_group[in_swaps + 1] = True
    groups = np.cumsum(opens_group)[before]
    if np.bincount(groups.ravel()).max(initial=0) < 2:
        return gates
    table = np.hstack([skeleton.entanglers.operands, groups]).astype(np.int64)
    order = _shallower_order(table.tobytes())
    return gates if order is None else _in_order(skeleton, order) or gates


@lru_cache(maxsize=8)
def _shallower_order(table: bytes) -> Array | None:
    """From each gate's two wires and two groups. The search and then `synthesize` ask about the same circuit."""
    wires, groups = np.hsplit(np.frombuffer(table, np.int64).reshape(-1, 4), 2)
    schedule = _Schedule(wires, groups)
    layers = schedule.layers()
    return schedule.near_given_order(layers) if len(layers) < schedule.given_depth() else None


def pair_by_pair(gates: Gates) -> Gates | None:
    """The same operator with all the gates on each pair together, if commuting them gets that far."""
    skeleton = Skeleton.in_czs(gates)
    pairs = np.sort(skeleton.entanglers.operands, axis=1)
    _, first_use, pair = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
    return _in_order(skeleton, np.argsort(first_use[pair.ravel()], kind="stable"))


def _swap_like(skeleton: Skeleton) -> Array:
    """CZs that follow each other on one pair with quarter turns between. The check finds swaps only if they stay so."""
    first, second = skeleton.repeats()
    middles = skeleton.matrices[skeleton.runs.before[first] + 1]
    is_swap = (np.abs(np.abs(middles[..., 0, 0]) ** 2 - 0.5) <= thresholds.RESIDUAL).all(axis=1)
    return np.append(first[is_swap], second[is_swap])


def _in_order(skeleton: Skeleton, order: Array) -> Gates | None:
    """The gates with their CZs in this order, or None if that would take one out of its group."""
    runs, group = skeleton.runs, np.cumsum(skeleton.runs.opens_wire | skeleton.tilts)
    entanglers = runs.entanglers.take(order)
    # Each run keeps its place on its wire: one inside a group is diagonal, and commutes with the whole group.
    before = np.empty(runs.before.size, int)
    before[np.argsort(entanglers.operands.ravel(), kind="stable")] = np.sort(runs.before.ravel())
    if (group[before] != group[runs.before[order].ravel()]).any():
        return None
    return replace(skeleton, runs=replace(runs, entanglers=entanglers, before=before.reshape(-1, 2))).gates()


class _Schedule:
    def __init__(self, wires: Array, groups: Array) -> None:
        """Both are [gate, operand]. The groups of a wire have consecutive numbers, from 1 up."""
        self._wires: list[list[int]] = wires.tolist()
        self._groups: list[list[int]] = groups.tolist()
        self._width = int(wires.max()) + 1
        wire_of = np.full(groups.max() + 2, NO_QUBIT)
        wire_of[groups] = wires
        continues = wire_of[1:] == wire_of[:-1]
        self._next: list[int] = np.where(continues, np.arange(1, len(wire_of)), _NO_GROUP).tolist()
        self._members: list[list[int]] = [[] for _ in wire_of]
        for gate, (first, second) in enumerate(self._groups):
            self._members[first].append(gate)
            self._members[second].append(gate)
        first_uses = np.sort(np.unique(wires, return_index=True)[1])
        self._openers: list[int] = groups.ravel()[first_uses].tolist()

    def given_depth(self) -> int:
        busy_until = [0] * self._width
        for a, b in self._wires:
            busy_until[a] = busy_until[b] = max(busy_until[a], busy_until[b]) + 1
        return max(busy_until)

    def layers(self) -> list[list[int]]:
        tails, unplaced = self._tails(), [len(members) for members in self._members]
        closed_ends, busy_in = [2] * len(self._wires), [-1] * self._width
        opened, ready, layers = self._openers, list[int](), list[list[int]]()
        groups = self._groups

        def urgency(gate: int) -> tuple[int, int]:
            """The longest tail first, and among equals the fullest groups."""
            return tails[gate], unplaced[groups[gate][0]] + unplaced[groups[gate][1]]

        while True:
            for group in opened:
                for gate in self._members[group]:
                    closed_ends[gate] -= 1
                    if not closed_ends[gate]:
                        ready.append(gate)
            if not ready:
                return layers
            if len(ready) > 1:
                ready.sort(key=urgency, reverse=True)
            now, layer, waiting, opened = len(layers), [], [], []
            for gate in ready:
                a, b = self._wires[gate]
                if now in (busy_in[a], busy_in[b]):
                    waiting.append(gate)
                    continue
                busy_in[a] = busy_in[b] = now
                layer.append(gate)
                for group in groups[gate]:
                    unplaced[group] -= 1
                    if not unplaced[group]:
                        opened.append(self._next[group])
            ready = waiting
            layers.append(layer)

    def near_given_order(self, layers: list[list[int]]) -> Array:
        """The gates as the layers order them on each wire, and otherwise as they came, which suits the simulators."""
        followers: list[list[int]] = [[] for _ in self._wires]
        awaited, latest = [0] * len(self._wires), dict[int, int]()
        for gate in (gate for layer in layers for gate in layer):
            for wire in self._wires[gate]:
                if wire in latest:
                    followers[latest[wire]].append(gate)
                    awaited[gate] += 1
                latest[wire] = gate
        ready, order = sorted(layers[0]), []
        while ready:
            order.append(heapq.heappop(ready))
            for follower in followers[order[-1]]:
                awaited[follower] -= 1
                if not awaited[follower]:
                    heapq.heappush(ready, follower)
        return np.array(order)

    def _tails(self) -> list[int]:
        """For each gate, a lower bound on the layers that must follow it."""
        tails, spans = [0] * len(self._wires), [0] * len(self._members)
        for gate in reversed(range(len(tails))):
            first, second = self._groups[gate]
            tails[gate] = max(spans[self._next[first]], spans[self._next[second]])
            for group in (first, second):
                members = self._members[group]
                if len(members) == 1:
                    spans[group] = tails[gate] + 1
                elif members[0] == gate:
                    falling = sorted([tails[member] for member in members], reverse=True)
                    spans[group] = max([tail + turn for turn, tail in enumerate(falling, start=1)])
        return tails
