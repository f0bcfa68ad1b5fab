"""Chooses the reader for a text file."""

import re

from qspc.errors import InputError
from qspc.grammar.ket_latex import from_latex, has_latex_ket
from qspc.read.decoding import ENCODING_ADVICE, decode_text
from qspc.read.formats.json_values import read_json
from qspc.read.formats.literal import parse_literal
from qspc.read.formats.objects import read_ket
from qspc.read.formats.printouts import printing_tool, read_printout
from qspc.read.formats.python_values import read_python
from qspc.read.given import Given, GivenProduct
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_cells, check_one_state, check_text_size
from qspc.read.source import Content
from qspc.read.table.cells import plain_text
from qspc.read.table.delimited import parse_delimited
from qspc.read.table.name_hints import check_probabilities, probability_notes, says_probabilities
from qspc.read.table.tabular import read_table

_KET = r"\|[01+\- ]+[>⟩〉]"
_TABLE_OF_KETS = re.compile(rf'(?m)^[ "]*{_KET}"?(?: *[,;:\t]| +[+-]?[\d.(][^|\n]*$)')
_LINE_OF_NUMBERS = re.compile(r"[^|()/]*\d[ij]?")
_OPENQASM = re.compile(
    r"(?:\s++|//.*+|/\*(?s:.*?)\*/)*+"
    r'(?:OPENQASM\s+\d|include\s*"|qreg\s+\w+ *\[|qubit\[\d+\] +\w+;|gate +\w[\w(), ]*+\s*\{)'
)
_CAPTION = re.compile(
    r"""\s*+(?:(?:>>>|In\ \[\d+\]:).*+\s++)*+  # what was typed at a prompt
    (?:Out\ ?\[\d+\]: | (?P<title>[^\W\d][\w\ ]*+):)?\s*+  # "Counts:"
    (?=(?:[\w.]++\()?[\[{])""",
    re.VERBOSE,
)
"""What is pasted along with a value in brackets."""
_BRACKETED = re.compile(r"\s*+(?:\w++ *= *)?(?:[\w.]*+\(|[\[{])")
_OPEN_LIST = re.compile(r"\s*+(?:\w++ *= *)?(?:[\w.]++\()?[\[{]")
_NESTED = re.compile(
    r"""\{ | [\[(,]\s*b?['"]  # a dictionary or a string
    | [\[(,]\s*\([^(),]*+(?:\([^()]*+\))?,  # a tuple within brackets
    | [\[,]\s*(?:array|tensor|complex|[A-Z][a-z]+)\(  # a wrapper around an entry
    """,
    re.VERBOSE,
)
"""What a flat list or a matrix of numbers does not have."""
_FLAT_DICTIONARY = re.compile(
    r"\s*\{(?:\s*+(?:'[01]++'|\d++): (?:np\.(?:float|complex)\d++)?[-+\d.ej()]++,?)++\s*\}\s*"
)
_PLAIN_KEY = re.compile(r"[3-9]\d*+:|\A\s*\{\s*'")
"""A key that leaves no doubt whether the keys are bitstrings or indices."""
_ASSIGNED = re.compile(r"\s*+([\w.]++) *(?:=|<-)")
_HEAD_CHARACTERS = 1 << 18


def read_text(content: Content, options: InputOptions) -> Given | GivenProduct:
    """OpenQASM, JSON, a tool's printout, a Python value, a ket, a list or a delimited table, tried in that order."""
    name = content.name
    check_text_size(name, len(content.data))
    text = plain_text(decode_text(content, options.encoding))
    text = _without_caption(name, _without_fences(text), options)
    if is_openqasm(text):
        from qspc.read.formats.circuits import read_openqasm

        check_one_state(name, options)
        return read_openqasm(name, text, bit_order=options.bit_order)
    check_cells(name, max(map(text.count, "\n,;\t")))
    text = from_latex(text) if has_latex_ket(text) else text
    try:
        return _read(name, text, options)
    except InputError as error:
        if "\ufffd" not in text or options.encoding or "--encoding" in str(error):
            raise
        raise InputError(f"{error}. The file is not UTF-8: if that is the cause, {ENCODING_ADVICE}") from None


def _without_fences(text: str) -> str:
    """The marks around what is pasted from Markdown become comments."""
    if not text.lstrip().startswith("```"):
        return text
    return re.sub(r"(?m)^[ \t]*```.*", "//" if "OPENQASM" in text else "#", text)


def _without_caption(name: str, text: str, options: InputOptions) -> str:
    """A caption's line ends stay, so that messages give the right line."""
    caption = _CAPTION.match(text)
    if not caption or not caption[0].strip() or not text[-_HEAD_CHARACTERS:].rstrip().endswith(("]", "}", ")")):
        return text
    value = text[caption.end() :]
    if says_probabilities(caption["title"] or ""):
        has_labels = re.match(r"[^\d]*?[{'\"]", value[:_HEAD_CHARACTERS])
        check_probabilities(name, options, "state,amplitude" if has_labels else "amplitude")
    return "\n" * caption[0].count("\n") + value


def _read(name: str, text: str, options: InputOptions) -> Given | GivenProduct:
    if re.match(r"(?:\s*+(?:#|//).*+)*+\s*[\[{]", text):
        given = read_json(name, text, options)
        if given is not None:
            return given
    if options.key is None and (printed := read_printout(name, text, options)):
        return printed
    head = re.sub(r"(?m)^[ \t]*(?:#|%|//).*", "", _whole_lines(text))
    assigned = _ASSIGNED.match(head)
    name_notes = probability_notes(assigned[1], options) if assigned else ()
    is_nested = _BRACKETED.match(head) and _NESTED.search(head) and not _is_flat_dictionary(text)
    if is_nested and (given := read_python(name, text, options)):
        return given.noted(*name_notes)
    if options.key is not None:
        raise InputError(f"--key picks from a file with named parts, and {name} is plain text; use --columns")
    if _is_ket(head):
        check_one_state(name, options)
        return read_ket(name, text)
    literal = parse_literal(name, text)
    return read_table(literal.noted(*name_notes) if literal else parse_delimited(name, text, options), options)


def _is_flat_dictionary(text: str) -> bool:
    """The usual printed state, which is several times quicker to read without a syntax tree."""
    return bool(_FLAT_DICTIONARY.fullmatch(text) and _PLAIN_KEY.search(text))


def is_openqasm(text: str) -> bool:
    return _OPENQASM.match(text) is not None


def is_one_value(head: str) -> bool:
    """Whether a text that begins like this is a program, a printout or a value in brackets, and so has no rows."""
    return bool(is_openqasm(head) or printing_tool(head) or _OPEN_LIST.match(head))


def _whole_lines(text: str) -> str:
    """The start of the text. Half a line of a ket could pass for a number."""
    end = text.find("\n", _HEAD_CHARACTERS, 2 * _HEAD_CHARACTERS)
    return text[: end if end > 0 else 2 * _HEAD_CHARACTERS]


def _is_ket(head: str) -> bool:
    """Kets also label the rows of tables, and appear in their titles."""
    lines = head.strip().split("\n")
    if _TABLE_OF_KETS.search(head) or _LINE_OF_NUMBERS.fullmatch(lines[-1]):
        return False
    return bool(re.search(_KET, lines[0]) and re.search(r"[|)]", "".join(lines[-2:])))
