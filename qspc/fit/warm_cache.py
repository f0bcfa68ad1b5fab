"""Compiles every kernel ahead of need."""

import pkgutil
from importlib import import_module
from pathlib import Path

import numpy as np

from qspc.fit.jit.compilation import cache_folder, ensure_compiled, pending_kernels
from qspc.fit.train.mps_kernels import descend_for
from qspc.fit.train.vector_kernels import kernels_for
from qspc.progress import SILENT, Progress

_SINGLE, _DOUBLE = (np.float32, np.complex64), (np.float64, np.complex128)


def declare_all_kernels() -> None:
    """Import each module of this package whose name ends in `_kernels`, and ask for each type of amplitude."""
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}."):
        if module.name.endswith("_kernels"):
            import_module(module.name)
    for number in _SINGLE + _DOUBLE:
        kernels_for(np.dtype(number))
    for number in _DOUBLE:
        descend_for(np.dtype(number))


def warm_cache(progress: Progress) -> list[Path | None]:
    """Compile the kernels that the cache lacks. Returns the folder of each, or None where none is writable."""
    declare_all_kernels()
    kernels = pending_kernels()
    with progress.task("compiling kernels", len(kernels)) as advance:
        for kernel in kernels:
            ensure_compiled(SILENT, kernel)
            advance(1)
    return list(map(cache_folder, kernels))
