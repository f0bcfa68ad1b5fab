"""How each one-qubit run between CZs is to be approximated, and about how many T gates that takes.

Each run is RZ·RY·RZ in Euler angles. Z rotations commute with a CZ, so those of neighbouring runs add up, and a wire
comes down to *tilts* RY(θ) with one *link* RZ(γ) after each:

    |0⟩─RY(θ₁)─RZ(γ₁)─●─RY(θ₂)─RZ(γ₂)─●─●─RY(θ₃)─RZ(γ₃)─

A tilt and its link are either *closed*, each angle on its own, or left *open*: matched only up to a Z rotation before
them, which joins the earlier link. Open is cheaper, but spoils an earlier link that was a multiple of π/4.
"""

import math
from typing import NamedTuple

from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array
from qspc.synthesis.clifford_t.state_table import FINEST_ERROR
from qspc.synthesis.clifford_t.words import EIGHTH
from qspc.synthesis.skeleton import Skeleton


class Allowance(NamedTuple):
    """The error that all the words together may have."""

    total: float
    power: int = 2
    """Errors are added in this power: 2 is what independent ones come to, and 1 is a bound."""

    def share(self, count: int) -> float:
        """The error that each of so many words may have."""
        return float(self.total / max(count, 1) ** (1 / self.power))

    def after(self, error: float) -> "Allowance":
        """What is left after a word with this error."""
        left = max(self.total**self.power - error**self.power, 0.0)
        return self._replace(total=left ** (1 / self.power))


class Wires(NamedTuple):
    """Euler angles, with an entry for each run. The run is RZ(after)·RY(tilt)·RZ(before) up to a phase."""

    tilts: list[float]
    afters: list[float]
    befores: list[float]
    opens_wire: list[bool]
    at_zero: list[bool]
    """The run's wire starts at zero, where a Z rotation does nothing."""
    snap: float
    """An angle this near a multiple of π/4 is taken for it."""

    @staticmethod
    def of(skeleton: Skeleton, at_zero: Array, allowance: Allowance) -> "Wires":
        tilts, afters, befores = one_qubit.u3_angles(skeleton.matrices)[0].T.tolist()
        snap = max(allowance.share(2 * len(tilts)), thresholds.NEGLIGIBLE_TURN)
        return Wires(tilts, afters, befores, skeleton.runs.opens_wire.tolist(), at_zero.tolist(), snap)

    def eighths(self, angle: float) -> int | None:
        """The angle as a multiple of π/4, if it is one."""
        count = round(angle / EIGHTH)
        return count if abs(angle - count * EIGHTH) <= self.snap else None

    def is_flat(self, run: int) -> bool:
        """Whether the run's tilt is 0 or π, so that a Z rotation passes through it."""
        return not self.snap < self.tilts[run] < math.pi - self.snap

    def passed(self, run: int, link: float) -> float:
        """Move a link back through a flat run. Returns the whole Z angle that then stands before its tilt."""
        return math.remainder(self.befores[run] + (link if self.tilts[run] < math.pi / 2 else -link), math.tau)


class WirePlan(NamedTuple):
    open_runs: set[int]
    """Those to be matched only up to a Z rotation before them."""
    approximations: int
    """The number of words that will have an error."""
    t_count: int
    """An estimate."""
    uses_tables: bool
    """For the open tilts. Without, each takes two words: one for its magnitude, and one for its link."""


class _Tilt(NamedTuple):
    """Its angles as multiples of π/4, or None where they are not."""

    run: int
    tilt: int | None
    link: int | None


class _Wire(NamedTuple):
    tilts: list[_Tilt]
    """Latest first."""
    start: int | None
    """The link before the first tilt."""
    at_zero: bool


class _Prices(NamedTuple):
    """The T gates of one approximation, as measured on random angles."""

    rotation: float
    open_tilt: float
    uses_tables: bool

    @staticmethod
    def at(error: float) -> "_Prices":
        bits = max(-math.log2(error), 2.0)
        if error < FINEST_ERROR:
            return _Prices(3 * bits, 4 * bits + 5, uses_tables=False)
        return _Prices(3 * bits, 2 * bits - 3, uses_tables=True)

    def closed(self, eighths: int | None) -> float:
        """For a rotation by so many times π/4, or by any other angle if None."""
        return self.rotation if eighths is None else eighths % 2


def plan_wires(wires: Wires, allowance: Allowance) -> WirePlan:
    listed = _listed(wires)
    inexact = sum(tilt.tilt is None or tilt.link is None for wire in listed for tilt in wire.tilts)
    prices = _Prices.at(max(allowance.share(inexact), thresholds.NEGLIGIBLE))
    plans = [_plan_wire(wire, prices) for wire in listed]
    return WirePlan(
        {run for plan in plans for run in plan.open_runs},
        sum(plan.approximations for plan in plans),
        sum(plan.t_count for plan in plans),
        prices.uses_tables,
    )


def _listed(wires: Wires) -> list[_Wire]:
    """The tilts of each wire, with the Z angles between them added up."""
    listed, tilts, link = [], [], 0.0
    for run in reversed(range(len(wires.tilts))):
        link += wires.afters[run]
        if wires.is_flat(run):
            link = wires.passed(run, link)
        else:
            tilts.append(_Tilt(run, wires.eighths(wires.tilts[run]), wires.eighths(link)))
            link = wires.befores[run]
        if wires.opens_wire[run]:
            listed.append(_Wire(tilts, wires.eighths(link), wires.at_zero[run]))
            tilts, link = [], 0.0
    return listed


def _plan_wire(wire: _Wire, prices: _Prices) -> WirePlan:
    """The cheapest choices, by dynamic programming over whether a tilt's link has been spoiled."""
    if_intact, if_spoiled = (0.0, 0.0) if wire.at_zero else (prices.closed(wire.start), prices.rotation)
    opens_if_intact, opens_if_spoiled = set(), set()
    for run, tilt, link in reversed(wire.tilts):
        opened, closed = prices.open_tilt + if_spoiled, prices.closed(tilt) + if_intact
        if_intact, if_spoiled = closed + prices.closed(link), closed + prices.rotation
        if opened < if_intact and None in (tilt, link):
            if_intact = opened
            opens_if_intact.add(run)
        if opened < if_spoiled:
            if_spoiled = opened
            opens_if_spoiled.add(run)

    open_runs, approximations, is_spoiled = set(), 0, False
    for run, tilt, link in wire.tilts:
        if run in (opens_if_spoiled if is_spoiled else opens_if_intact):
            open_runs.add(run)
            approximations += 1 if prices.uses_tables else 2
        else:
            if tilt is None:
                approximations += 1
            if is_spoiled or link is None:
                approximations += 1
        is_spoiled = run in open_runs
    if not wire.at_zero and (is_spoiled or wire.start is None):
        approximations += 1
    return WirePlan(open_runs, approximations, round(if_intact), prices.uses_tables)
