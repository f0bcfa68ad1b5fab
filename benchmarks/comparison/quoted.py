"""Figures that the benchmark does not measure, as rows beside those that it does. They are for other samples."""

from . import cases
from .plan import Job
from .results import Result, Row, Status
from .tools import Tool

_PAPER_INPUTS = (cases.DIGIT_SAMPLES, cases.CIRCUIT_SAMPLES, cases.VECTOR_SAMPLES)
_PAPER_INFIDELITIES = {
    "ER-AAE-100": (0.021, 0.094, 0.342),
    "ER-AAE-0": (0.029, 0.141, 0.398),
    "AQCE-100": (0.028, 0.244, 0.551),
    "AQCE-MPS-100": (0.036, 0.357, 0.602),
    "MPS": (0.218, 0.748, 0.864),
}
"""From Table 2 of the ER-AAE paper."""


def rows() -> dict[str, list[Row]]:
    """By section."""
    approximations = [
        Row(Job(case, Tool("The paper's", method, exact=False)), Result(Status.APPROXIMATE, fidelity=1 - infidelity))
        for method, infidelities in _PAPER_INFIDELITIES.items()
        for case, infidelity in zip(_PAPER_INPUTS, infidelities, strict=True)
    ]
    return {"approximation": approximations}
