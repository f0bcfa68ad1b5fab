"""Labels that name determinants: a sign for each orbital, as in 2ud0, or PySCF's two strings, as in 0b011 0b101."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.fermions import SPIN_ORDER_ADVICE, at_determinants, occupations, width_notes
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_sparse_size, first_repeat, shown
from qspc.read.table.labels import Place, check_distinct

SPIN_STRING = re.compile(r"0b[01]+")
_STRING_PAIR = re.compile(r"0b([01]+) 0b([01]+)")
_SPELLINGS = str.maketrans("UaAα↑+DbBβ↓-", "uuuuuudddddd", " |>⟩〉'\"")
"""+ and - are spin couplings. They count as signs only so that a list of them is known, and refused."""
_SIGNS = re.compile(r"[02ud]+")
_SHORTEST_ALONE = 4
"""A lone label of fewer digits, such as 20, is an index."""
_SPIN_LETTERS = frozenset("udab↑↓αβ")
_SAMPLE_LABELS = 256


def spin_string(occupied: Iterable[str]) -> str:
    """PySCF's string for a list of occupied orbitals."""
    orbitals = [int(word) if re.fullmatch(r"[0-9]{1,6}", word) else -1 for word in occupied]
    if len(set(orbitals)) < len(orbitals) or not all(0 <= k < limits.CIRCUIT_QUBITS for k in orbitals):
        raise InputError("a list of occupied orbitals must hold distinct whole numbers from 0 up; correct it")
    return bin(sum(1 << orbital for orbital in orbitals))


def may_be_determinant(label: str) -> bool:
    if _STRING_PAIR.fullmatch(label):
        return True
    signs = label.translate(_SPELLINGS)
    # Spaces part every sign or none: "2u 0" is a label and half of the number 0,5.
    return len(label.split()) in (1, len(signs)) and _SIGNS.fullmatch(signs) is not None


def are_determinants(labels: Sequence[str], options: InputOptions) -> bool:
    """With --spin-order, whether the labels can be determinants; without, whether they can hardly be anything else."""
    if not all(map(may_be_determinant, labels)):
        return False
    if options.spin_order or _STRING_PAIR.fullmatch(labels[0]):
        return True
    signs = [label.translate(_SPELLINGS) for label in labels]
    used = set("".join(labels).lower())
    if len(set(map(len, signs))) > 1 or len(signs[0]) < 2 or len(set(signs)) < len(signs):
        return False
    if used & set("+-") and all(re.fullmatch(r"[+-]?\d+|\|[0+-]+.", label) for label in labels):
        return False  # Signed numbers, or kets such as |+0>.
    if used & set("ud↑↓αβ"):
        return not used & set("ab")  # Words such as "bad" mix two alphabets.
    electrons = {(sign.count("2") + sign.count("u"), sign.count("2") + sign.count("d")) for sign in signs}
    if len(electrons) > 1:
        return any(sign.startswith("0") for sign in signs) and "2" in used
    return electrons != {(0, 0)} and (len(signs) > 1 or len(signs[0]) >= _SHORTEST_ALONE)


def resemble_determinants(labels: Sequence[str]) -> bool:
    """Whether the labels are determinants but for a slip: one is repeated, short, mistyped or of another sector."""
    sample = [label.strip("|>⟩〉'\"").lower() for label in labels[:_SAMPLE_LABELS]]
    if len(sample) < 2:
        return False
    lengths = Counter(map(len, sample))
    width = max(lengths, key=lambda length: (lengths[length], length))
    if 2 * lengths[width] <= len(sample) and min(lengths) < width - 1:
        return False
    if all(map(str.isdecimal, sample)):
        return _resemble_occupations(sample, width)
    fitting = [label for label in sample if may_be_determinant(label)]
    used = set("".join(fitting))
    if not used & _SPIN_LETTERS or (used & set("ud") and used & set("ab")) or 2 * len(fitting) < len(sample):
        return False
    regular = list(dict.fromkeys(label for label in fitting if len(label) == width))
    if len(fitting) < len(sample):
        are_serial = all(re.fullmatch(r"[a-z]\d+", label) for label in sample)
        return width >= _SHORTEST_ALONE and not are_serial and bool(regular)
    if used == set("ab") and regular == sorted(sample) == sample and len(sample) == 2**width:
        return False  # Every word of two letters, in order, only numbers the rows.
    if width > 2:
        return True
    # Two letters are often a name, so all the labels but one must be unmistakable.
    subsets = [regular, *combinations(regular, max(len(regular) - 1, 2))]
    return len(regular) > 1 and any(are_determinants(subset, InputOptions()) for subset in subsets)


def _resemble_occupations(labels: list[str], width: int) -> bool:
    """Digits that count the electrons of each orbital, as opposed to decimal indices."""
    used = set("".join(labels))
    if "2" not in used or not used <= set("012"):
        return False
    electrons = Counter(sum(map(int, label)) for label in labels)
    if width < _SHORTEST_ALONE:
        return width > 2 and len(labels) > 2 and len(electrons) == 1
    return "1" not in used or 2 * max(electrons.values()) > len(labels)


def with_determinants(given: Given, labels: Sequence[str], options: InputOptions, place: Place) -> Given:
    """The values, each at the determinant that its label names."""
    if options.spin_order is None:
        raise unsaid_order(given.name, labels)
    _refuse_couplings(given.name, labels)
    pairs = [pair for label in labels if (pair := _STRING_PAIR.fullmatch(label))]
    if len(pairs) == len(labels):
        up_strings, down_strings = ([int(pair[spin], 2) for pair in pairs] for spin in (1, 2))
        up, down = occupations(given.name, up_strings, down_strings, options, _printed_orbitals(pairs, options))
        given = given.noted(*width_notes(options))
    else:
        up, down = _from_signs(given.name, labels, place)
    check_distinct([row.tobytes() for row in np.packbits(np.hstack([up, down]), axis=1)], place)
    if options.electrons:
        wrong = (np.stack([up.sum(axis=1), down.sum(axis=1)], axis=1) != options.electron_counts).any(axis=1)
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"{place(row)}: {shown(labels[row])} has {up[row].sum()} up and {down[row].sum()} down electrons, "
                f"not {options.electrons}; correct it, or leave out --electrons"
            )
    return at_determinants(given, up, down, options)


def _printed_orbitals(pairs: list[re.Match[str]], options: InputOptions) -> int | None:
    """Leading zeros, if a string has any, are orbitals too."""
    return None if options.width else max(len(string) for pair in pairs for string in pair.groups())


def _refuse_couplings(name: str, labels: Sequence[str]) -> None:
    for label in labels:
        if ("+" in label or "-" in label) and may_be_determinant(label):
            raise couplings_error(f"{name} has + or - in {shown(label)}, so it", ", or write u and d if they are spins")


def couplings_error(subject: str, other_way: str = "") -> InputError:
    return InputError(
        f"{subject} seems to list spin couplings (configuration state functions), which are sums of determinants; "
        f"print the determinants, in block2 after mps_change_to_sz or from a run with SymmetryTypes.SZ{other_way}"
    )


def unsaid_order(name: str, labels: Sequence[str]) -> InputError:
    _refuse_couplings(name, labels)
    other = ""
    if "".join(labels).isdigit():
        other = ", or --columns index,amplitude if they are decimal indices"
    elif not _STRING_PAIR.fullmatch(labels[0]):
        other = ", or skip them as in --columns _,amplitude if they only name the rows"
    seems = f"{name} seems to list determinants, such as {shown(labels[0])}"
    return InputError(f"{seems}{_slip(labels)}; {SPIN_ORDER_ADVICE}{other}")


def _slip(labels: Sequence[str]) -> str:
    """A clause on the first label that --spin-order would refuse, if there is one."""
    if any(map(_STRING_PAIR.fullmatch, labels)):
        return ""
    signs = [label.translate(_SPELLINGS) for label in labels]
    (width, _), *_ = Counter(map(len, signs)).most_common(1)
    for label, sign in zip(labels, signs, strict=True):
        if len(sign) != width or not _SIGNS.fullmatch(sign):
            return f", though {shown(label)} needs one of 2, u, d and 0 for each of {width} orbitals"
    return f", though {shown(labels[first_repeat(signs)])} is repeated" if len(set(signs)) < len(signs) else ""


def _from_signs(name: str, labels: Sequence[str], place: Place) -> tuple[Array, Array]:
    signs = [label.translate(_SPELLINGS) for label in labels]
    orbitals = max(map(len, signs))
    check_sparse_size(name, len(signs), 2 * orbitals)
    for row, sign in enumerate(signs):
        if len(sign) < orbitals or not _SIGNS.fullmatch(sign):
            raise InputError(
                f"{place(row)}: a determinant has one of 2, u, d and 0 for each of the {orbitals} orbitals, and "
                f"{shown(labels[row])} does not; correct it, and keep any leading zeros"
            )
    grid = np.frombuffer("".join(signs).encode(), "S1").reshape(-1, orbitals)
    return np.isin(grid, (b"2", b"u")), np.isin(grid, (b"2", b"d"))
