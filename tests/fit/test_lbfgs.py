import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from qspc.fit.entangler import Entangler
from qspc.fit.native.retraining import retrained
from qspc.fit.settings import FitSettings, TrainingGoal
from qspc.fit.train.approximation import approximate_state
from qspc.fit.train.lbfgs import minimise
from qspc.progress import SILENT
from support import random_state, state_of


def valley(point):
    return rosen(point), rosen_der(point)


def test_a_curved_valley_is_followed_to_its_minimum():
    assert minimise(valley, np.zeros(11), 300, 0.0, SILENT).point == pytest.approx(np.ones(11), abs=1e-6)


def test_the_loss_falls_with_each_step_and_belongs_to_the_point():
    descents = [minimise(valley, np.zeros(5), steps, 0.0, SILENT) for steps in range(8)]
    assert [descent.loss for descent in descents] == [rosen(descent.point) for descent in descents]
    assert (np.diff([descent.loss for descent in descents]) < 0).all()


def test_a_descent_ends_once_the_loss_is_enough():
    assert 1e-6 < minimise(valley, np.zeros(5), 300, 0.5, SILENT).loss <= 0.5


@pytest.mark.parametrize("elsewhere", [np.nan, np.inf, 2.0])
def test_a_point_that_no_step_improves_is_kept(elsewhere):
    descent = minimise(lambda point: (elsewhere if point.any() else 1.0, np.ones(3)), np.zeros(3), 9, 0.0, SILENT)
    assert descent.loss == 1.0 and not descent.point.any()


def test_free_angles_are_trained_within_a_narrow_range():
    vector, reach = random_state(4), np.pi / 3
    start = approximate_state(vector, TrainingGoal(5), FitSettings(1)).gates
    free, fixed = (
        retrained(vector, start, Entangler((0, 0, reach), is_free), 0.0, FitSettings(1)) for is_free in (True, False)
    )
    angles = np.abs(free.gates.angles[free.gates.is_two_qubit, 0])
    assert len(angles) == 5 and angles.max() <= reach
    assert 1 - abs(np.vdot(state_of(free.gates, 4), vector)) ** 2 == pytest.approx(free.infidelity)
    assert free.infidelity < fixed.infidelity + 0.05
