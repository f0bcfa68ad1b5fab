"""From given values to a unit vector on whole qubits, with a note for each change."""

import cmath
import math
import sys
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.ir.gates import Gates
from qspc.ir.state import DenseState, Factor, ProductState, SparseState, State
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.truncation import projection_error
from qspc.read.given import Given, GivenProduct
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_dense_length, check_sparse_size
from qspc.sim.comparison import Comparison

if TYPE_CHECKING:
    from qspc.read.function_mps import Grid

_SHOWN_BITS = 128
_FEWEST_SHOTS = 50
_COUNTS_HINT = "the values are whole numbers; if they are measurement counts, give --probabilities"


@dataclass(frozen=True, eq=False)
class InputVector:
    """A state ready to compile, with a record of how it was obtained."""

    state: State
    """Unit norm, on at least one qubit, in circuit order: bit k of an index is qubit k."""
    norm: float
    """The 2-norm of the amplitudes as given."""
    length: int
    """The number of amplitudes given; the rest of the 2^n are zero padding."""
    tolerance: float
    """The error allowed to an exact circuit."""
    bit_order: str = "little"
    """With "big", `state` is already bit-reversed: bit k of an input index is qubit n − 1 − k."""
    shape: tuple[int, ...] | None = None
    """The shape that the padded input had before it was flattened, if it was a matrix or an image."""
    notes: tuple[str, ...] = ()
    """Sentences for the summary and the report: normalising, padding, precision and hints."""
    rounding: float | None = None
    """An upper estimate of the error in `state` that the printed digits imply, if it is above the tolerance."""
    given_shape: tuple[int, ...] | None = None
    """The shape of the leading amplitudes, also where padding has broken `shape`."""
    source_two_qubit_gates: int | None = None
    """If the input was a circuit, its two-qubit gates once larger ones are broken down."""
    grid: "Grid | None" = None
    """If the input was a function or a distribution, the function that gives the amplitudes, with its axes."""
    sampled_infidelity: float | None = None
    """If `state` was fitted to samples of that function, an estimate of its infidelity against it."""
    default_infidelity: float | None = None
    """The goal for such a state, if none was given."""
    warnings: tuple[str, ...] = ()
    """Signs that the input means another state. Unlike notes, a batch prints them too."""
    circuit: Gates | None = None
    """If the input was a circuit, gates that prepare `state` from zero, phase included."""

    def against_input(self, found: Comparison) -> Comparison:
        """A comparison with `state`, as one with the input. The square roots of infidelities obey the triangle rule."""
        if not self.sampled_infidelity:
            return found
        distance = math.sqrt(self.sampled_infidelity)
        infidelity = min((math.sqrt(max(found.infidelity, 0)) + distance) ** 2, 1.0)
        return found._replace(error=found.error + projection_error(distance), infidelity=infidelity)

    def infidelity_left(self, goal: float) -> float:
        """How far a circuit may be from `state`, if its infidelity against the input is to stay within the goal."""
        if not self.sampled_infidelity:
            return goal
        return max(math.sqrt(goal) - math.sqrt(self.sampled_infidelity), 0) ** 2


def finish(given: Given, options: InputOptions) -> InputVector:
    """Check, normalise, pad and order the values.

    The state is sparse if the values came with their basis states, or if it is too wide for a full vector. Before any
    bit reversal, `norm` times the state gives back the values (their square roots, for probabilities), with their signs
    and phases, followed by zeros.
    """
    if given.state is not None:
        return _finish_unlisted(given, given.state, options)
    if given.bits is None:
        check_dense_length(given.name, given.values.size)
    tolerance, precision_notes = _tolerance(given, options)
    values = _finite_values(given)
    squared = (options.probabilities or given.probabilities) and not given.rooted
    amplitudes = _square_roots(given, values) if squared else values
    unit, mantissa, exponent = _normalized(amplitudes)
    norm = _to_float(mantissa, exponent)
    counts_hint = _COUNTS_HINT if not squared and _look_like_counts(given, values) else None
    try:
        norm_notes = _norm_notes(given.name, options, norm, _resolution(given), tolerance, squared or given.rooted)
    except InputError as error:
        raise InputError(f"{error}; {counts_hint}" if counts_hint else str(error)) from None
    if counts_hint:
        norm_notes.append(counts_hint)
    if norm_notes and not squared and _sum_to_one(values):
        norm_notes.append("the values sum to 1; if they are probabilities, give --probabilities")
    length, width, padding_notes = _size(given.name, _stored_length(given), given.length, options)
    state = _placed(given, unit, width)
    rounding = _rounding(given, values, squared, norm)
    return InputVector(
        state.reversed() if options.bit_order == "big" else state,
        norm,
        length=given.unpadded or length,
        tolerance=tolerance,
        bit_order=options.bit_order,
        shape=given.shape if given.shape and math.prod(given.shape) == 1 << width else None,
        notes=(*given.notes, *norm_notes, *padding_notes, *precision_notes),
        rounding=rounding if rounding > tolerance else None,
        given_shape=given.unpadded_shape or given.shape,
        source_two_qubit_gates=given.source_two_qubit_gates,
        warnings=given.warnings,
        circuit=_placed_circuit(given.circuit, width, options),
    )


def finish_product(product: GivenProduct, options: InputOptions) -> InputVector:
    """What `finish` would make of the product multiplied out, as a `ProductState` whose factors have unit norm.

    The largest amplitude of each factor is made positive, and the first factor takes the phases that this removes.
    So the factors are real if the product is, and positive if it holds probabilities.
    """
    width = sum(len(factor.qubits) for factor in product.factors)
    check_sparse_size(product.name, 1, width)
    if sum(given.bits.size for _, given in product.factors if given.bits is not None) > limits.SPARSE_BITS:
        raise InputError(
            f"the factors of {product.name} pass the limit of {limits.SPARSE_BITS} for amplitudes times qubits; "
            "compile them separately"
        )
    if not cmath.isfinite(product.coefficient) or not product.coefficient:
        raise InputError(f"the coefficient of {product.name} is zero or infinite; it must be a finite non-zero number")
    distinct = dict.fromkeys(factor.given for factor in product.factors)
    units = {given: _unit_factor(given, options.probabilities) for given in distinct}
    factors = [Factor(qubits, units[given].state) for qubits, given in product.factors]

    phase = math.prod((units[given].phase for _, given in product.factors), start=product.coefficient)
    phase /= abs(phase)
    noise = len(factors) * max(sys.float_info.epsilon, *map(_resolution, distinct))
    if abs(phase.imag) <= thresholds.NEGLIGIBLE:
        phase = math.copysign(1, phase.real)
    if options.probabilities and phase != 1:
        raise InputError(
            f"{product.name} has negative or complex values, which cannot be probabilities; "
            "correct it, or leave out --probabilities for amplitudes"
        )
    qubits, first = factors[0]
    factors[0] = Factor(qubits, first.with_amplitudes(first.amplitudes * phase + 0.0))

    log_coefficient = math.log2(abs(product.coefficient)) + product.exponent
    logs = [log_coefficient / 2 if options.probabilities else log_coefficient]
    log_norm = math.fsum(logs + [units[given].log_norm for _, given in product.factors])
    norm = _to_float(2 ** (log_norm % 1), math.floor(log_norm))
    tolerance, precision_notes = _tolerance(max(distinct, key=_resolution), options)
    norm_notes = _norm_notes(product.name, options, norm, noise, tolerance, options.probabilities)
    length, padded_width, padding_notes = _size(product.name, 1 << width, None, options)
    if padded_width > width:
        zeros = SparseState(np.zeros((1, padded_width - width), bool), np.ones(1))
        factors.append(Factor(tuple(range(width, padded_width)), zeros))
    state = ProductState(factors)
    return InputVector(
        state.reversed() if options.bit_order == "big" else state,
        norm,
        length,
        tolerance,
        options.bit_order,
        notes=(*product.notes, *norm_notes, *padding_notes, *precision_notes),
        source_two_qubit_gates=product.source_two_qubit_gates,
        warnings=product.warnings,
        circuit=_placed_circuit(product.circuit, padded_width, options),
    )


def finish_unit(given: Given, state: State, log_norm: float, options: InputOptions) -> InputVector:
    """For a state that is already normalised and padded. `given` has no values, and the logarithm is natural."""
    exponent, fraction = divmod(log_norm / math.log(2), 1)
    norm = _to_float(2**fraction, int(exponent))
    tolerance, precision_notes = _tolerance(given, options)
    norm_notes = _norm_notes(given.name, options, norm, state.width * _resolution(given), tolerance, False)
    length, _, padding_notes = _size(given.name, given.length or 1 << state.width, None, options)
    state = state.reversed() if options.bit_order == "big" else state
    notes = (*given.notes, *norm_notes, *padding_notes, *precision_notes)
    return InputVector(state, norm, length, tolerance, options.bit_order, notes=notes)


def _finish_unlisted(given: Given, state: State, options: InputOptions) -> InputVector:
    if options.probabilities:
        raise InputError(f"{given.name} has too many amplitudes to take their square roots; leave out --probabilities")
    given = replace(given, length=1 << state.width)
    if (spare := (options.width or 0) - state.width) > 0:
        state = state.with_zeros(spare)
    return replace(
        finish_unit(given, state, 0.0, options),
        source_two_qubit_gates=given.source_two_qubit_gates,
        warnings=given.warnings,
        circuit=_placed_circuit(given.circuit, state.width, options),
    )


def _placed_circuit(gates: Gates | None, width: int, options: InputOptions) -> Gates | None:
    """The input circuit in the state's order of qubits. It does not prepare the square roots of its amplitudes."""
    if gates is None or options.probabilities:
        return None
    return gates.on(range(width)[::-1]) if options.bit_order == "big" else gates


class _UnitFactor(NamedTuple):
    """The amplitudes of a factor as phase·2^log_norm times a state whose largest amplitude is positive."""

    state: State
    phase: complex
    log_norm: float


def _unit_factor(given: Given, squared: bool) -> _UnitFactor:
    values = _finite_values(given)
    unit, mantissa, exponent = _normalized(values)
    largest = complex(unit[np.abs(unit).argmax()])
    phase = largest / abs(largest)
    turned: Array = unit * phase.conjugate()
    # The turn leaves rounding error in the imaginary parts of a factor that is real but for its phase.
    if (np.abs(turned.imag) <= thresholds.ROUNDOFF * np.abs(turned.real)).all():
        turned = turned.real
    log_norm = math.log2(mantissa) + exponent
    if squared:
        turned, mantissa, exponent = _normalized(_square_roots(given, turned))
        log_norm = log_norm / 2 + math.log2(mantissa) + exponent
    state = _placed(given, turned + 0.0, qubit_count(_stored_length(given)))
    return _UnitFactor(state, phase, log_norm)


def _to_float(mantissa: float, exponent: int) -> float:
    """mantissa·2^exponent, which is infinite or zero beyond the range of double precision."""
    return math.ldexp(mantissa, exponent) if math.log2(mantissa) + exponent < sys.float_info.max_exp else math.inf


def _resolution(given: Given) -> float:
    """The relative spacing of the numbers that the input was stored in; integers are exact."""
    dtype = given.values.dtype if given.stored is None else given.stored
    return float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0.0


def _tolerance(given: Given, options: InputOptions) -> tuple[float, list[str]]:
    if options.tolerance is not None:
        return options.tolerance, []
    if _resolution(given) <= thresholds.EXACT:
        return thresholds.EXACT, []
    precision = "half" if _resolution(given) > thresholds.SINGLE_PRECISION else "single"
    return thresholds.SINGLE_PRECISION, [
        f"the input has {precision} precision, so the tolerance is {thresholds.SINGLE_PRECISION:g}"
    ]


def _finite_values(given: Given) -> Array:
    """The values in at least double precision, real unless one has an imaginary part."""
    finite = np.isfinite(given.values)
    if not finite.all():
        position = int(np.argmin(finite))
        kind = "NaN" if np.isnan(given.values[position]) else "infinite"
        raise InputError(f"{_entry(given, position)} is {kind}; every amplitude must be a finite number")
    if not given.values.any():
        raise InputError(f"{given.name} is all zeros, which is not a state; at least one amplitude must be non-zero")
    values = given.values
    if values.dtype.kind == "c" and not values.imag.any():
        values = values.real
    return np.ascontiguousarray(values, np.result_type(values.dtype, np.float64))


def _entry(given: Given, position: int) -> str:
    if given.bits is None:
        return f"entry {position} (counting from 0) of {given.name}"
    label = "".join("1" if bit else "0" for bit in given.bits[position, ::-1].tolist())
    return f"the value of |{label if len(label) <= _SHOWN_BITS else label[:_SHOWN_BITS] + '...'}> in {given.name}"


def _square_roots(given: Given, values: Array) -> Array:
    is_complex = values.dtype.kind == "c"
    wrong = values.imag != 0 if is_complex else values < 0
    if wrong.any():
        position = int(np.argmax(wrong))
        raise InputError(
            f"{_entry(given, position)} is {values[position]:g}, and a probability cannot be "
            f"{'complex' if is_complex else 'negative'}; correct it, or leave out --probabilities for amplitudes"
        )
    return np.asarray(np.sqrt(values))


def _normalized(values: Array) -> tuple[Array, float, int]:
    """The unit vector in double precision, and the norm as m and e in m·2^e.

    Scaling first by a power of two is exact, and keeps the squares from overflowing or vanishing.
    """
    parts = values.view(values.real.dtype)
    exponent = int(np.frexp(max(parts.max(), -parts.min()))[1])
    with np.errstate(under="ignore"):
        scaled = np.ldexp(parts, -exponent).astype(np.float64, copy=False)
        # NumPy's pairwise sum, unlike BLAS, gives the same bits with any number of threads.
        mantissa = math.sqrt(np.square(scaled).sum())
        scaled /= mantissa
    scaled += 0.0  # −0.0 would give a zero the phase π.
    if values.dtype.kind != "c":
        return scaled, mantissa, exponent
    unit = scaled.view(np.complex128)
    return (unit if unit.imag.any() else unit.real.copy()), mantissa, exponent


def _norm_notes(
    name: str, options: InputOptions, norm: float, noise: float, tolerance: float, squared: bool
) -> list[str]:
    """`noise` is how far from 1 the precision of the input may put the norm of a unit vector."""
    notes = ["took the square roots of the probabilities"] if squared else []
    if abs(norm - 1) <= thresholds.NEGLIGIBLE + noise:
        return notes
    subject, size = ("the sum of the probabilities", norm * norm) if squared else ("the norm", norm)
    if not 0 < size < math.inf:
        found = "beyond the range of double precision"
    else:
        found = f"{size:.6g}" if f"{size:.6g}" != "1" else f"1 {'-' if size < 1 else '+'} {abs(size - 1):.1e}"
    if not options.normalize and abs(norm - 1) > tolerance + noise:
        raise InputError(
            f"{name} is not normalised: {subject} is {found}, and the tolerance is {tolerance:g}; "
            "leave out --no-normalize to scale it, or raise --tolerance"
        )
    return [*notes, f"normalised: {subject} was {found}"]


def _sum_to_one(values: Array) -> bool:
    if values.dtype.kind == "c" or values.min() < 0 or values.max() >= 1 - thresholds.SINGLE_PRECISION:
        return False
    return bool(abs(values.sum() - 1) < thresholds.SINGLE_PRECISION)


def _look_like_counts(given: Given, values: Array) -> bool:
    if given.bits is None or given.fermionic or values.dtype.kind == "c" or values.min() < 0 or values.max() < 2:
        return False
    return bool(np.minimum(values, _FEWEST_SHOTS).sum() >= _FEWEST_SHOTS and not (values % 1).any())


def _stored_length(given: Given) -> int:
    return given.values.size if given.bits is None else 1 << given.bits.shape[1]


def _size(name: str, stored: int, length: int | None, options: InputOptions) -> tuple[int, int, list[str]]:
    """The number of amplitudes given, the number of qubits, and a note if zeros fill the difference."""
    needed = max(1, qubit_count(stored))
    width = options.width or needed
    if width < needed:
        raise InputError(f"{name} needs {needed} qubits, more than --qubits {width}")
    length = length or stored
    if length == 1 << width:
        return length, width, []
    before, after = (_count(size) for size in (length, 1 << width))
    if not options.pad:
        raise InputError(
            f"{name} has {before} amplitudes, and a state has a power of two, here {after}; "
            "leave out --no-pad to add zeros"
        )
    return length, width, [f"padded with zeros from {before} to {after} amplitudes"]


def _count(size: int) -> str:
    return str(size) if size.bit_length() <= 64 else f"2^{qubit_count(size)}"


def _placed(given: Given, unit: Array, width: int) -> State:
    """The amplitudes as a state of this width. Sparse ones are sorted, so that their given order has no effect."""
    if given.bits is not None:
        kept = np.flatnonzero(unit)
        packed = np.packbits(given.bits[kept, ::-1], axis=1)
        keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
        kept = kept[np.argsort(keys)]
        return _widened(given.name, SparseState(given.bits[kept], unit[kept]), width)
    if width > limits.DENSE_QUBITS:
        return _widened(given.name, DenseState(unit).sparse(), width)
    return DenseState(unit if unit.size == 1 << width else np.pad(unit, (0, (1 << width) - unit.size)))


def _widened(name: str, state: SparseState, width: int) -> SparseState:
    check_sparse_size(name, len(state.bits), width)
    bits = np.zeros((len(state.bits), width), bool)
    bits[:, : state.bits.shape[1]] = state.bits
    return SparseState(bits, state.amplitudes)


def _rounding(given: Given, values: Array, squared: bool, norm: float) -> float:
    """An upper estimate of how far, in the 2-norm, the printed digits may have moved the unit vector; 0 if unknown."""
    if given.uncertainty is None or not 0 < norm < math.inf:
        return 0.0
    errors = given.uncertainty
    with np.errstate(all="ignore"):
        if squared:
            least = np.maximum(values - errors, 0)
            errors = np.maximum(np.sqrt(values + errors) - np.sqrt(values), np.sqrt(values) - np.sqrt(least))
        # Vectors that differ by the fraction s of their length make an angle of at most arcsin s.
        sine = min(math.sqrt(np.square(errors / norm).sum()), 0.5)
    return 2 * math.sin(math.asin(sine) / 2)
