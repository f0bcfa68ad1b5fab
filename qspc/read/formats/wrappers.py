"""The calls around a printed list. A class prints itself around its values, whereas a function would change them."""

import re
from collections.abc import Mapping

from qspc.errors import InputError
from qspc.read.refusals import listed, subsystem_notes

TALLIES = re.compile(r"Counter|Counts|SampleResult|\w*Distribution")
"""The classes of mappings that hold counts or probabilities."""

_HARMLESS_KEYWORDS = (
    "dtype",
    "shape",
    "size",
    "order",
    "copy",
    "device",
    "requires_grad",
    "grad_fn",
    "weak_type",
    "name",
)
_LABELLING_KEYWORDS = ("index", "indices", "coords", "labels", "basis", "mask")
_PLAIN = re.compile(
    r"\w*(?:array|tensor|list|vector|matrix)|tuple|dict_values|series|qobj|normali[sz]e|any|real64"
    r"|(?:u?int|float|complexf?)\d*",
    re.IGNORECASE,
)
_CHANGING = re.compile(
    r"sqrt|cbrt|square|power|f?abs(?:olute|2)?|exp\d*|log\d*|conj(?:ugate)?|adjoint|dagger|re(?:al)?|im(?:ag)?|angle|arg"
    r"|(?:a|arc)?(?:sin|cos|tan)h?|sign|neg(?:ative)?|minus|reciprocal|round|floor|ceil(?:ing)?|(?:cum)?(?:sum|prod)"
    r"|total|accumulate|diff|softmax|i?r?fft(?:shift)?|(?:inverse)?fourier|rev(?:ersed?)?|flip(?:lr|ud)?|sort(?:ed)?"
    r"|diag(?:onalmatrix)?|zeros|ones|range|bra",
    re.IGNORECASE,
)


def wrapper_notes(name: str, call: str, keywords: Mapping[str, str]) -> tuple[str, ...]:
    """Refuse a call that is known to change or to label its values, and note whatever in it is not known at all.

    `keywords` has the text of each argument after the values.
    """
    function = call.rpartition(".")[2]
    if _CHANGING.fullmatch(function):
        way = "give the list alone with --probabilities" if function.lower() == "sqrt" else "paste its result"
        raise InputError(f"{name} applies {call} to its values, and qspc runs no printed text; {way}")
    if function == "SCIvector":
        raise InputError(f"{name} is a selected-CI vector without its strings; pass the object, or print its large_ci")
    if labelling := [key for key in keywords if key in _LABELLING_KEYWORDS]:
        raise InputError(
            f"{name} gives its values a meaning with {labelling[0]}=, and qspc runs no printed text; "
            "write each value with its basis state, as in {'01': 0.6, '10': 0.8}"
        )
    notes = subsystem_notes(function, [int(side) for side in re.findall(r"\d{1,9}", keywords.get("dims", ""))])
    if unknown := [key for key in keywords if key not in (*_HARMLESS_KEYWORDS, "dims")]:
        notes += (f"ignored {listed(unknown)} within {call:.40}",)
    return notes if _PLAIN.fullmatch(function) else (*notes, f"read the values within {call:.40} as they stand")
