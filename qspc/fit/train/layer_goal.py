"""What the strategies that add layers aim for, and how hard they try. Importing this loads neither numba nor SciPy."""

from collections.abc import Callable
from typing import NamedTuple

from qspc.ir.gates import Gates


class LayerGoal(NamedTuple):
    """The fewest layers that reach the infidelity, or else the best fidelity within the limits."""

    infidelity: float
    """Zero asks for the least."""
    max_gates: int
    is_shallow: Callable[[Gates], bool]
    """Whether these gates are within the limit on depth. A target may spend more than one layer on each of theirs."""


class LayerEffort(NamedTuple):
    """Work is in the unit of `effort`."""

    layer_work: float
    """For a vector: the most that one new layer may take."""
    whole_work: float
    """And that all layers share."""
    beam: int
    """Circuits kept after each layer, where the work allows."""
    stage_work: float
    """For an MPS: the most that one stage may take, for each site."""
    stage_steps: int
    """And the most steps of training."""


LAYER_EFFORTS = {
    1: LayerEffort(1.5e9, 4e10, 6, 1.5e8, 2000),
    2: LayerEffort(8e9, 2e11, 20, 6e8, 6000),
    3: LayerEffort(4e10, 1e12, 60, 2.4e9, 20_000),
}
