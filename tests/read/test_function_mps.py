import math

import numpy as np
import pytest

from qspc.errors import InputError
from qspc.linalg.arrays import index_bits
from qspc.read.function_mps import Axis, mps_of_function
from support import unit


def true_infidelity(state, values):
    wanted, found = unit(values.ravel()), state.dense()
    return np.linalg.norm(wanted - np.vdot(found, wanted) * found) ** 2


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.exp(-30 * x * x + 9j * x),
        lambda x: np.maximum(x - 0.37, 0),
        lambda x: x > 1 / 3,
        lambda x: 1e-3 + np.exp(-((x - 0.41) ** 2) / 1e-11),
        np.sqrt,
        lambda x: 1 / (x - 1 / np.e),
    ],
)
def test_one_variable_against_the_whole_grid(function):
    values = function(np.linspace(0, 1, 2**21)) + 0.0
    found = mps_of_function(function, [Axis(0, 1, 21)], 1e-8)
    loss = true_infidelity(found.state, values)
    assert loss <= 1.05 * found.infidelity + 1e-20 and found.infidelity <= 1e-8
    assert found.state.is_real == np.isrealobj(values) and max(found.state.bonds) <= 8
    assert found.log_norm == pytest.approx(math.log(np.linalg.norm(values)), abs=1e-4)


@pytest.mark.parametrize("qubits", [1, 2, 3, 17, 18, 19])
@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_small_grids_and_extreme_values(qubits, scale):
    state = mps_of_function(lambda x: scale * np.cos(x), [Axis(2, -3, qubits)], 0.0).state
    assert np.linalg.norm(state.dense() - unit(np.cos(np.linspace(2, -3, 2**qubits)))) < 1e-12


@pytest.mark.parametrize(
    "function", [lambda x, y: np.exp(-x * x - y * y + 1j * x * y), lambda x, y: (x > 0.3) * np.abs(y - 1) + x * y]
)
@pytest.mark.parametrize("widths", [(2, 1), (11, 10)])
def test_two_variables_with_x_on_the_low_bits(function, widths):
    found = mps_of_function(function, [Axis(-3, 3, widths[0]), Axis(-2, 4, widths[1])], 1e-6)
    values = function(np.linspace(-3, 3, 2 ** widths[0]), np.linspace(-2, 4, 2 ** widths[1])[:, None])
    loss = true_infidelity(found.state, values)
    assert loss <= 1.05 * found.infidelity + 1e-20 and found.infidelity <= 1e-6


def test_sixty_two_qubits_with_a_step():
    found = mps_of_function(lambda x: np.where(x < 0.3, 1.0, -2.0), [Axis(0, 1, 62)], 1e-12)
    indices = (np.array([0, 0.3 - 1e-9, 0.3 + 1e-9, 0.999]) * 2**62).astype(np.int64)
    amplitudes = found.state.amplitudes_at(index_bits(indices, 62)) * math.exp(found.log_norm)
    assert amplitudes == pytest.approx([1, 1, -2, -2], abs=1e-3) and found.infidelity <= 1e-12


def test_a_function_too_rough_to_hold_says_so():
    def chirp(x):
        return np.sin(1e5 * x * x)

    found = mps_of_function(chirp, [Axis(0, 1, 15)], 1e-6)
    loss = true_infidelity(found.state, chirp(np.linspace(0, 1, 2**15)))
    assert 0.01 < loss <= 1.05 * found.infidelity


@pytest.mark.parametrize(
    ("function", "axes", "message"),
    [
        (lambda x: 1 / x, [Axis(0, 1, 30)], "inf at x = 0;"),
        (lambda x: 1 / (x - 123456789), [Axis(0, 2**30 - 1, 30)], "inf at x = 123456789;"),
        (lambda x, y: np.log(x + 1 - y), [Axis(0, 1, 9), Axis(0, 1, 9)], "x = 0, y = 1;"),
        (lambda x: 0, [Axis(0, 1, 8)], "zero at all"),
        (lambda x: x[:3], [Axis(0, 1, 8)], "a number for each point"),
        (np.sin, [Axis(1, 1, 8)], "two different finite ends"),
        (np.sin, [Axis(0, 1, 63)], "1 to 62 qubits"),
        (np.sin, [], "one or two variables"),
    ],
)
def test_refusals(function, axes, message):
    with pytest.raises(InputError, match=message):
        mps_of_function(function, axes, 1e-6)
