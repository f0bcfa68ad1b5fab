"""What the name of a variable, a dataset or a key says of its values, and of the labels beside them."""

import re
from collections.abc import Iterable

import numpy as np

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.input_options import InputOptions
from qspc.read.refusals import listed, shown
from qspc.read.table.determinants import may_be_determinant
from qspc.read.table.roles import KEYS, Role, only_names_role, role_of

_SAMPLE_LABELS = 256
_LABEL_WORDS = re.compile(r"label|config(?:uration)?s|outcome|determinant|^dets?$|^keys$|^kets$", re.IGNORECASE)
_BASIS_STATE = re.compile(r"\|?(?:0b)?[01][01 _]*[>⟩]?")


def says_probabilities(path: str) -> bool:
    """In a path such as counts/run1, the last part with a role decides."""
    roles = [role for part in path.split("/") if (role := role_of(part))]
    return roles[-1:] == [Role.PROBABILITY]


def check_probabilities(subject: str, options: InputOptions, columns: str = "amplitude") -> None:
    """Refuse values that are called probabilities or counts, until a flag says how to take them."""
    if not options.probabilities and not options.columns:
        raise probabilities_error(subject, columns)


def probabilities_error(subject: str, columns: str) -> InputError:
    return InputError(
        f"{subject} seems to hold probabilities or measurement counts; give --probabilities to take their "
        f"square roots, or --columns {columns} not to"
    )


def probability_notes(title: str, options: InputOptions) -> tuple[str, ...]:
    """For the formats whose names do not bind: NumPy's, JSON, and assignments in printed text."""
    if options.probabilities or options.columns or not says_probabilities(title):
        return ()
    return (f"read {shown(title)} as amplitudes; if it holds probabilities or counts, give --probabilities",)


def says_big_endian(title: str) -> bool:
    """Whether the name of a column of labels puts qubit 0 on the left, as "bits q0 q1 q2" does."""
    return re.search(r"big.?endian|(?:q|qubit|bit|b)[ _]?0\W*(?:q|qubit|bit|b)[ _]?1", title, re.IGNORECASE) is not None


def names_labels(title: str) -> bool:
    return role_of(title) in KEYS and only_names_role(title)


def may_name_labels(title: str) -> bool:
    """A looser test than `names_labels`, for values that cannot be looked at."""
    return role_of(title) in (Role.BITSTRING, Role.INDEX) or names_labels(title) or bool(_LABEL_WORDS.search(title))


def unused_label_notes(titles: Iterable[str], way: str) -> tuple[str, ...]:
    """A warning if any of these parts, which were left out, is named as labels are."""
    labels = [title for title in titles if names_labels(title)]
    return (f"took the values in order, without the labels in {listed(labels)}; {way}",) if labels else ()


def label_title(title: str, values: Array) -> str | None:
    """The name for a column of these values if they label basis states, and otherwise None."""
    sample = values.ravel()[:_SAMPLE_LABELS]
    if sample.dtype.kind in "biufc":
        is_whole = sample.dtype.kind != "c" and np.array_equal(sample, np.abs(np.round(sample)))
        is_state = role_of(title) is Role.BASIS and values.size in values.shape and len(set(sample)) < len(sample)
        return title if names_labels(title) and is_whole and not is_state else None
    if names_labels(title):
        return title
    texts = [text.decode("latin-1") if isinstance(text, bytes) else str(text) for text in sample.tolist()]
    are_classes = max(map(len, texts)) < 2 and (len(set(texts)) < len(texts) or not "".join(texts).isdigit())
    fitting = sum(bool(_BASIS_STATE.fullmatch(text)) or may_be_determinant(text) for text in texts)
    return Role.BASIS.value if 2 * fitting > len(texts) and not are_classes else None
