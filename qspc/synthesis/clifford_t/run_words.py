"""A word for each one-qubit run between CZs, within an allowance for all their errors."""

import math

import numpy as np

from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import dagger
from qspc.progress import Advance, Progress
from qspc.synthesis.clifford_t.magnitudes import near_magnitude
from qspc.synthesis.clifford_t.state_table import near_state, table_depth
from qspc.synthesis.clifford_t.wire_plan import Allowance, WirePlan, Wires, plan_wires
from qspc.synthesis.clifford_t.words import EIGHTH, Y_AXIS, Word, about, eighth_turns, joined, word_matrix, z_angle
from qspc.synthesis.clifford_t.z_rotations import distance_to_rz, near_rz

_SHORT_WORD = 14
"""A state that this many T gates prepare exactly is recognised, whatever its angles."""

_COARSEST_ERROR = 0.2
_ROTATION_REACH = math.sqrt(5 / 3)
"""The error to allow a rotation, over that which it is to have on average."""


def run_words(wires: Wires, allowance: Allowance, progress: Progress) -> list[Word]:
    """A word for each run. Between the same CZs they give the same circuit, within the allowance and up to a phase.

    On a wire that starts at zero, that holds only for the input |0⟩.
    """
    plan = plan_wires(wires, allowance)
    with progress.task("finding T gates", plan.approximations) as advance:
        return _Sweep(wires, plan, allowance, advance).words()


class _Sweep:
    """Goes backward in time. What one word leaves of its share of the error passes to the others."""

    def __init__(self, wires: Wires, plan: WirePlan, allowance: Allowance, advance: Advance) -> None:
        self._wires, self._plan, self._allowance, self._advance = wires, plan, allowance, advance
        self._waiting = plan.approximations
        self._depth = table_depth(self._usual, len(plan.open_runs))

    def words(self) -> list[Word]:
        wires, words, link = self._wires, [], 0.0
        for run in reversed(range(len(wires.tilts))):
            link += wires.afters[run]
            if wires.is_flat(run):
                word, link = about(Y_AXIS, self._rotation(wires.tilts[run])), wires.passed(run, link)
            else:
                word, left = self._tilt(wires.tilts[run], link, run in self._plan.open_runs)
                link = left + wires.befores[run]
            if wires.opens_wire[run]:
                if not wires.at_zero[run]:
                    word = joined([self._rotation(link), word])
                link = 0.0
            words.append(word)
        return words[::-1]

    @property
    def _usual(self) -> float:
        """The error to aim at: an equal share of what is left, for each word still to be found."""
        return min(max(self._allowance.share(self._waiting), thresholds.RESIDUAL), _COARSEST_ERROR)

    @property
    def _most(self) -> float:
        """A word may take more than its share while there are others to make up for it."""
        return self._usual * min(2.0, math.sqrt((max(self._waiting, 1) + 1) / 2))

    def _charge(self, error: float) -> None:
        self._allowance = self._allowance.after(error)
        if self._waiting:
            self._waiting -= 1
            self._advance(1)

    def _rotation(self, angle: float) -> Word:
        """A word for RZ(angle)."""
        eighths = self._wires.eighths(angle)
        if eighths is not None:
            self._allowance = self._allowance.after(abs(angle - eighths * EIGHTH) / 2)
            return eighth_turns(eighths)
        word = eighth_turns(round(angle / EIGHTH))
        if distance_to_rz(word, angle) > self._most:
            word = near_rz(angle, min(_ROTATION_REACH * self._usual, self._most))
        self._charge(distance_to_rz(word, angle))
        return word

    def _tilt(self, tilt: float, link: float, is_open: bool) -> tuple[Word, float]:
        """A word for RZ(link)·RY(tilt), and the Z rotation that must still come before it."""
        is_exact = None not in (self._wires.eighths(tilt), self._wires.eighths(link))
        word = None if is_exact else self._from_tables(tilt, link, is_open)
        if word is None and (is_exact or not is_open):
            return joined([about(Y_AXIS, self._rotation(tilt)), self._rotation(link)]), 0.0
        if word is None:
            return self._by_magnitude(tilt, link)
        residual = dagger(word_matrix(word)) @ one_qubit.rz(link) @ one_qubit.ry(tilt)
        self._charge(abs(residual[1, 0]))
        return word, z_angle(residual)

    def _from_tables(self, tilt: float, link: float, is_open: bool) -> Word | None:
        """A word that takes |0⟩ near to RZ(link)·RY(tilt)|0⟩. For a closed tilt, only a short exact one counts."""
        bloch = np.array([math.sin(tilt) * math.cos(link), math.sin(tilt) * math.sin(link), math.cos(tilt)])
        if is_open and self._plan.uses_tables:
            return near_state(bloch, self._usual, self._most, self._depth)
        return near_state(bloch, thresholds.NEGLIGIBLE, thresholds.NEGLIGIBLE, _SHORT_WORD, longest_suffix=0)

    def _by_magnitude(self, tilt: float, link: float) -> tuple[Word, float]:
        word = near_magnitude(tilt, self._usual)
        reached, after, before = one_qubit.u3_angles(word_matrix(word))[0].tolist()
        self._charge(abs(reached - tilt) / 2)
        return joined([word, self._rotation(link - after)]), -before
