"""From site tensors to a state that is ready to compile."""

from dataclasses import replace

import numpy as np

from qspc import limits
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import DenseState, State
from qspc.read.formats.binary import binary_format
from qspc.read.formats.saved_mps import read_saved_mps
from qspc.read.formats.site_tensors import library_tensors, plain_tensors
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.normalize import InputVector, finish_unit
from qspc.read.source import Content
from qspc.threads import single_threaded_blas


def load_mps(name: str, source: object, options: InputOptions) -> InputVector | None:
    """Site k is bit k of the index. A narrow MPS becomes a full vector, which every method takes.

    None if the source is no matrix-product state, and the options do not say that it is one.
    """
    if isinstance(source, Content) and binary_format(source.data) == "hdf5":
        found = read_saved_mps(source, options.key)
        options = replace(options, key=None)
    else:
        found = library_tensors(name, source)
    if found is None and options.mps is None:
        return None
    options.check_for_mps()
    tensors, log_scale, notes = found or plain_tensors(name, source, str(options.mps))
    with single_threaded_blas:
        mps, log_norm = MatrixProductState.from_tensors(tensors)
    zero = np.array([1, 0], mps.tensors[0].dtype).reshape(1, 2, 1)
    padded = MatrixProductState((*mps.tensors, *[zero] * ((options.width or 0) - mps.width)))
    state: State = DenseState(padded.dense() + 0.0) if padded.width <= limits.NARROW_QUBITS else padded
    inexact = [tensor.dtype for tensor in tensors if tensor.dtype.kind in "fc"]
    coarsest = max(inexact, key=lambda dtype: float(np.finfo(dtype).eps), default=None)
    given = Given(name, np.empty(0), length=1 << mps.width, stored=coarsest, notes=notes)
    return finish_unit(given, state, log_norm + log_scale, options)
