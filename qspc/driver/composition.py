"""The backend of a compile. Each option wraps the target's own, so the search prices what is finally written."""

from functools import partial
from typing import TYPE_CHECKING

from qspc.backends.backend import Backend
from qspc.backends.backend_options import BackendOptions
from qspc.driver.acceptance import Accuracy
from qspc.driver.job import Job
from qspc.errors import ConflictError, InputError
from qspc.ir.nodes import Program, Qubits
from qspc.options import Options
from qspc.search.calibration import NO_CALIBRATION

if TYPE_CHECKING:
    from qspc.backends.targets.target import Target


def backend_for(job: Job, options: Options) -> Backend:
    wishes, layout = options.synthesis, options.backend.layout_qubits
    target = target_of(options.backend)
    place = partial(_plain, target, wishes.level, seeks_fidelity=wishes.objective == "fidelity")
    if options.composition.controlled:
        from qspc.driver.controlled_backend import Controlled

        backend: Backend = Controlled(job, layout, partial(place, movable=True))
    else:
        backend = place(job.program, layout)
    if options.composition.inverse:
        from qspc.backends.inverse import Inverse

        backend = Inverse(backend)
    if target is not None and target.basis.is_discrete:
        from qspc.driver.t_pricing import TPricing

        # Outermost, since an adjoint may take another number of T gates.
        return TPricing(backend, job, Accuracy(job, wishes.infidelity), target.basis)
    if wishes.objective == "t":
        message = "--objective t counts T gates, and this gate set needs none; add --basis clifford+t, or drop it"
        raise ConflictError(message, "objective", "basis")
    return backend


def choose_backend(options: BackendOptions, program: Program, level: int) -> Backend:
    """The target's own backend, with no wrapper."""
    return _plain(target_of(options), level, program, options.layout_qubits)


def target_of(options: BackendOptions) -> "Target | None":
    """The target that the options describe, or None for the default output."""
    if not options.is_custom:
        return None
    from qspc.backends.targets.resolution import resolve_target

    return resolve_target(options)


def _plain(
    target: "Target | None",
    level: int,
    program: Program,
    layout: Qubits | None,
    movable: bool = False,
    seeks_fidelity: bool = False,
) -> Backend:
    if target is not None:
        from qspc.backends.device import DeviceBackend

        return DeviceBackend(target, program, layout, level, movable, seeks_fidelity)
    if seeks_fidelity:
        raise InputError(NO_CALIBRATION)
    return Backend()
