"""The densities of `scipy.stats`, as functions of an array for each variable."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import stats

from qspc.errors import InputError
from qspc.grammar.formula import parse_distribution
from qspc.linalg.arrays import Array
from qspc.read.function_mps import Axis

_JOINT = ("multivariate_normal", "multivariate_t")
_RANDOM_VARIABLES = {
    "Normal": "Normal(mu=0, sigma=1)",
    "Uniform": "Uniform(a=0, b=1)",
    "Logistic": "Logistic()",
    "Binomial": "Binomial(n=10, p=0.5)",
}
"""The classes of SciPy's newer interface, each with an example. They take only keywords."""


def density_of(distribution: Any, axes: Sequence[Axis]) -> Callable[..., Array]:
    """The distribution is text such as "norm(0, 2)", a frozen one, or a random variable such as `stats.Normal()`."""
    frozen = _frozen(distribution) if isinstance(distribution, str) else distribution
    variables = getattr(frozen, "dim", 1)
    if variables != len(axes):
        raise InputError(
            f"the distribution is in {variables} variable(s), and --domain has {len(axes)} range(s); "
            f"give a range for each. For two, there are {' and '.join(_JOINT)}"
        )
    with _refusing(frozen):
        _check_parameters(frozen)
        is_discrete = _is_discrete(frozen)

    def density(*points: Array) -> Array:
        with _refusing(frozen):
            argument = np.stack(points, axis=-1) if hasattr(frozen, "dim") else points[0]
            return np.reshape(frozen.pmf(argument) if is_discrete else frozen.pdf(argument), points[0].shape)

    start, stop, qubits = axes[0]
    if is_discrete and (start % 1 or (stop - start) % ((1 << qubits) - 1)):
        raise InputError(
            "a discrete distribution needs a grid of whole numbers; "
            f"with --qubits {qubits}, give a range such as --domain 0:{(1 << qubits) - 1}"
        )
    return density


@contextmanager
def _refusing(frozen: Any) -> Iterator[None]:
    """A distribution of matrices, of directions or of shares fails in its own way on the points of a grid."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError, IndexError, NotImplementedError) as error:
        raise InputError(
            f"the {type(frozen).__name__} gives no density at each point of a grid ({error!s:.100}); give a "
            f"distribution of one number, {' or '.join(_JOINT)}, or the density as a function, with --probabilities"
        ) from None


def _check_parameters(frozen: Any) -> None:
    if not hasattr(frozen, "support"):
        return
    with np.errstate(all="ignore"):
        ends = np.array(frozen.support())
    if ends.size > 2:
        raise InputError("the parameters of the distribution are arrays, so it is several; give one number for each")
    if np.isnan(ends).any():
        raise InputError("a parameter of the distribution is out of range; see its page in scipy.stats")


def _is_discrete(frozen: Any) -> bool:
    if not hasattr(frozen, "pdf") or not hasattr(frozen, "pmf"):
        return hasattr(frozen, "pmf")
    if hasattr(frozen, "dist"):
        return isinstance(frozen.dist, stats.rv_discrete)
    # SciPy's random variables have both methods, and the density of a discrete one is infinite where it has mass.
    return hasattr(frozen, "median") and bool(np.isinf(frozen.pdf(frozen.median())))


def _frozen(text: str) -> Any:
    name, arguments, keywords = parse_distribution(text)
    families = {
        key: family
        for key, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous | stats.rv_discrete) or key in (*_JOINT, *_RANDOM_VARIABLES)
    }
    if name not in families:
        from difflib import get_close_matches

        near = get_close_matches(name.lower(), families) or ["norm", "lognorm", "beta"]
        raise InputError(f"scipy.stats has no distribution {name[:40]!r}; try {', '.join(near)}")
    family = families[name]
    if name in (*_JOINT, *_RANDOM_VARIABLES):
        example = _RANDOM_VARIABLES.get(name, f"{name}([0, 0], [[1, 0.5], [0.5, 1]])")
        try:
            return family(*arguments, **keywords)
        except (TypeError, ValueError, IndexError, np.linalg.LinAlgError) as error:
            raise InputError(f"{name} does not take these parameters ({error}); write {example}") from None
    placing = "loc=0" if isinstance(family, stats.rv_discrete) else "loc=0, scale=1"
    usage = f"{name}({', '.join(filter(None, [family.shapes, placing]))})"
    if any(isinstance(value, list) for value in [*arguments, *keywords.values()]):
        raise InputError(f"each parameter of {usage} must be one number, not a list")
    try:
        with np.errstate(all="ignore"):
            frozen = family(*arguments, **keywords)
            in_range = not np.isnan(frozen.support()).any()
    except (TypeError, ValueError, IndexError, ArithmeticError):
        raise InputError(f"the parameters in {text[:60]!r} do not fit {usage}; correct them") from None
    if not in_range:
        raise InputError(f"a parameter in {text[:60]!r} is out of range for {usage}; see scipy.stats.{name}")
    return frozen
