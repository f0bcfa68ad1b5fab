"""Decides what each column of a table holds: from --columns, from the header, or from unmistakable cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from qspc.errors import InputError
from qspc.read.decoding import ENCODING_ADVICE
from qspc.read.input_options import InputOptions
from qspc.read.refusals import listed, plural, shown
from qspc.read.table.cells import is_text
from qspc.read.table.determinants import SPIN_STRING, are_determinants, may_be_determinant, resemble_determinants
from qspc.read.table.grid import Table
from qspc.read.table.labels import looks_like_bitstrings
from qspc.read.table.name_hints import probabilities_error
from qspc.read.table.roles import KEYS, Role, only_names_role, role_of

Roles = dict[Role, int]
"""The column that has each role."""

VALUE_FORMS = (
    (Role.REAL, Role.IMAGINARY),
    (Role.MAGNITUDE, Role.PHASE),
    (Role.MAGNITUDE, Role.DEGREES),
    (Role.AMPLITUDE, Role.PHASE),
    (Role.AMPLITUDE, Role.DEGREES),
    (Role.PROBABILITY, Role.PHASE),
    (Role.PROBABILITY, Role.DEGREES),
    (Role.AMPLITUDE,),
    (Role.REAL,),
    (Role.MAGNITUDE,),
    (Role.PROBABILITY,),
)
"""The sets of columns that make up an amplitude, in order of preference."""

_EXAMPLES = "as in --columns re,im or magnitude,phase or index,amplitude, with _ for a column to skip"
_LIKE_BASIS_STATE = re.compile(r"\|.+[>⟩〉]|[(\[][01](?:,? [01]|,[01])+[)\]]|[↑↓]+|[01+-]*[+-][01+-]*[+-]")
_SAMPLE_ROWS = 256
_WIDEST_LISTING = 8


def stated_roles(table: Table, columns: str) -> Roles | None:
    """The roles that --columns gives, or None if it only picks columns by name."""
    items = columns.split(",")
    if any("=" in item for item in items) and not all(_find(table, item) is not None for item in items):
        sides = [item.split("=") for item in items]
        stated = [(_role_word(side[0].strip()), _find_column(table, side[-1].strip())) for side in sides]
    elif all(item == "_" or only_names_role(item) for item in items):
        found = [_find(table, item) for item in items]
        if None in found:
            found = _columns_in_order(table, items)
        stated = [(_role_word(item), column) for item, column in zip(items, found, strict=True) if column is not None]
    else:
        return None
    roles: Roles = {role: column for role, column in stated if role is not Role.SKIP}
    values = {role for role in roles if role not in KEYS}
    repeated = len(roles) < sum(role is not Role.SKIP for role, _ in stated)
    if repeated or len(roles) > len(values) + 1 or values not in map(set, VALUE_FORMS):
        raise InputError(f"--columns {columns} does not describe one amplitude for each row; write it {_EXAMPLES}")
    return roles


def _columns_in_order(table: Table, items: list[str]) -> list[int | None]:
    """A column for each role in the list, which may leave out the columns that label rows."""
    kept = range(table.width) if len(items) == table.width else matrix_columns(table)
    if len(kept) != len(items):
        raise InputError(
            f"{table.name} has {table.width} {plural('column', table.width)} and --columns lists {len(items)}; "
            "write _ for a column to skip, or pick columns as in re=0,im=1"
        )
    return list(kept)


def _role_word(word: str) -> Role:
    role = Role.SKIP if word == "_" else role_of(word)
    if role is None:
        words = ", ".join(role.value for role in Role)
        raise InputError(f"--columns has the unknown role {shown(word)}; the roles are {words}")
    return role


def _find(table: Table, name: str) -> int | None:
    """The only column with this name: as it is, in another case, as its lowest levels, or as any of its levels."""
    wanted = f"/{name.casefold()}/"
    tests: tuple[Callable[[str], bool], ...] = (
        lambda title: title == name,
        lambda title: title.casefold() == name.casefold(),
        lambda title: _levels(title).endswith(wanted),
        lambda title: wanted in _levels(title),
    )
    for test in tests:
        if len(found := [column for column, title in enumerate(table.header or ()) if test(title)]) == 1:
            return found[0]
    return None


def _levels(title: str) -> str:
    """/close/aapl/ for Close/AAPL from a file, and for ('Close', 'AAPL') from a frame."""
    path = title.removeprefix("('").removesuffix("')").replace("', '", "/")
    return f"/{path.casefold()}/"


def _find_column(table: Table, name: str) -> int:
    """The column with this name, or else with this number."""
    column = _find(table, name)
    if column is not None:
        return column
    if re.fullmatch(r"[0-9]{1,9}", name) and int(name) < table.width:
        return int(name)
    names = f"{listed(table.header)}, or " if table.header else ""
    hint = "; give --encoding for names that are not UTF-8" if "\ufffd" in names else ""
    raise InputError(
        f"{table.name} has no single column {shown(name)}; --columns can pick {names}0 to {table.width - 1}{hint}"
    )


def picked_columns(table: Table, names: str) -> list[int]:
    """The columns that --columns picks by name or by number."""
    return [_find_column(table, name) for name in names.split(",")]


def determinant_columns(table: Table, options: InputOptions) -> list[int]:
    """The column of determinants, or the two of PySCF's strings; none if the table is something else."""
    if not table.is_text or not 1 < table.width <= _WIDEST_LISTING:
        return []
    if not options.spin_order and (options.columns or options.matrix_is_state or options.row is not None):
        return []
    first, last = ([cell.strip() for cell in table.cells[row]] for row in (0, -1))
    strings = [column for column, cell in enumerate(first) if SPIN_STRING.fullmatch(cell)]
    if len(strings) == 2:
        return strings
    names = [role_of(name) for name in table.header] if table.header else [None] * table.width
    allowed = (None, Role.BASIS, Role.SKIP, *(KEYS if options.spin_order else ()))
    for column, cell in enumerate(first):
        if names[column] not in allowed or not may_be_determinant(cell) or not may_be_determinant(last[column]):
            continue
        if are_determinants(labels := table.texts(column), options):
            # A bare number proves nothing: it may be an amplitude, or an entry of a full-CI matrix.
            is_numeric = all(re.fullmatch(r"[+-]?\d+", label) for label in labels)
            is_lone_row = len(table.cells) == 1 and not options.spin_order and not table.header
            is_short = max(len(label.lstrip("+-")) for label in labels) < 2 and not names[column]
            are_counts = column > 0 and not options.spin_order and looks_like_bitstrings(table.texts(0))
            if not (is_numeric and (is_short or is_lone_row or are_counts)):
                return [column]
    if options.spin_order and not options.electrons:  # Reading a column with a slip in it names the line.
        return [column for column in range(table.width) if _are_mostly_determinants(table.texts(column))][:1]
    return [] if options.spin_order else _irregular_determinants(table, names)


def _irregular_determinants(table: Table, names: Sequence[Role | None]) -> list[int]:
    """A column of determinants with a slip in it, where the rows would otherwise be read by position or as indices."""
    if Role.BITSTRING in names or Role.INDEX in names or (table.width > 3 and not any(names)):
        return []
    sample = table.rows(slice(_SAMPLE_ROWS))
    for column, role in enumerate(names):
        labels = sample.texts(column)
        is_candidate = role is Role.BASIS or (role in (None, Role.SKIP) and not "".join(labels).isdecimal())
        if is_candidate and resemble_determinants(labels):
            return [column]
    return []


def _are_mostly_determinants(labels: list[str]) -> bool:
    return 2 * sum(len(label) > 1 and may_be_determinant(label) for label in labels) >= len(labels)


def inferred_roles(table: Table, options: InputOptions) -> tuple[Table, Roles | None]:
    """The roles that the table itself shows, or None if it is a plain matrix. Ignored columns are noted."""
    if table.width == 1 and table.is_text:
        _check_has_values(table)
    if table.header is None:
        keyed = table.is_text and table.width == 2 and looks_like_bitstrings(table.texts(0))
        return table, {Role.BITSTRING: 0, Role.AMPLITUDE: 1} if keyed else None
    named = [role_of(name) for name in table.header]
    if table.width == 1 and named[0] in (*KEYS, Role.SKIP):
        named = [None]
    if table.width > 1 and named[0] in (None, Role.SKIP) and looks_like_bitstrings(table.texts(0)):
        named[0] = Role.BITSTRING
    roles: Roles = {role: named.index(role) for role in Role if named.count(role) == 1 and role is not Role.SKIP}
    form = next((form for form in VALUE_FORMS if all(role in roles for role in form)), ())
    key = next((role for role in (Role.BITSTRING, Role.INDEX, Role.BASIS) if role in roles), None)
    if not form:
        return table, _unnamed_values(table, named, key)
    roles = {role: roles[role] for role in (*form, key) if role}
    _check_legible(table, [roles[role] for role in form])
    ignored = [column for column in range(table.width) if column not in roles.values()]
    if not all(_can_ignore(table, column, named[column], roles) for column in ignored):
        raise _unclear(table)
    if Role.PROBABILITY in form and not options.probabilities:
        labels = f"{key.value}={roles[key]}," if key else ""
        column = roles[Role.PROBABILITY]
        raise probabilities_error(f"the column {table.title(column)} of {table.name}", f"{labels}amplitude={column}")
    if form in ((Role.REAL,), (Role.MAGNITUDE,)):
        table = table.noted(f"found no {'imaginary parts' if Role.REAL in form else 'phases'}, and took them as zero")
    return _noting_ignored(table, ignored), roles


def _check_legible(table: Table, value_columns: list[int]) -> None:
    """An undecoded sign may change what a name says, as in "phase [°]" or "amplitude²"."""
    for column in value_columns:
        sign = re.search(r"(\w*)(?<!\ufffd)\ufffd{1,2}[])]?$", table.header[column] if table.header else "")
        if sign and (not sign[1] or only_names_role(sign[1])):
            raise InputError(
                f"the name of the column {table.title(column)} of {table.name} has a sign that is not UTF-8, "
                f"and may be ° or ²; {ENCODING_ADVICE}"
            )


def _check_has_values(table: Table) -> None:
    role = role_of(table.header[0]) if table.header else None
    sample = table.rows(slice(_SAMPLE_ROWS)).texts(0)
    if role in (Role.BITSTRING, Role.INDEX) or looks_like_bitstrings(sample):
        raise InputError(
            f"{table.name} lists basis states with no amplitudes; add a column of those (for measurement shots, "
            "their counts, with --probabilities), or give --columns amplitude if these are the amplitudes"
        )


def _unnamed_values(table: Table, named: list[Role | None], key: Role | None) -> Roles | None:
    """The roles in a table where no name says that it holds amplitudes."""
    if any(role in named for role in (Role.IMAGINARY, Role.PHASE, Role.DEGREES)):
        raise _unclear(table)
    if key is not None and table.width == 2:
        return {key: named.index(key), Role.AMPLITUDE: 1 - named.index(key)}
    if key is not None and counts_from(table.texts(named.index(key))) is None:
        raise _unclear(table)
    return None


def _can_ignore(table: Table, column: int, named: Role | None, roles: Roles) -> bool:
    """Whether leaving a column out is sure not to change the state."""
    keyed = any(role in KEYS for role in roles)
    complete = len(roles.keys() - KEYS) == 2
    if named in (Role.IMAGINARY, Role.PHASE, Role.DEGREES, Role.REAL, Role.AMPLITUDE):
        return complete
    if named in (Role.PROBABILITY, Role.MAGNITUDE) or (named in (*KEYS, Role.SKIP) and keyed):
        return True
    cells = table.texts(column)
    if not keyed and _name_basis_states(cells):
        return False
    leading = column < max(roles.values())
    if _are_labels(cells) or (counts_from(cells) is not None and (leading or complete)):
        return True
    if all(re.fullmatch(r"\d+(?:\.0*)?", cell) for cell in cells):
        return keyed and complete  # They may be indices.
    return complete or (leading and Role.REAL not in roles and _ascends(cells))


def _name_basis_states(cells: list[str]) -> bool:
    """Whether the cells are kets, spins or tuples of bits, each of them once."""
    sample = cells[:_SAMPLE_ROWS]
    return len(set(sample)) == len(sample) and all(map(_LIKE_BASIS_STATE.fullmatch, sample))


def _are_labels(cells: list[str]) -> bool:
    sample = cells[:_SAMPLE_ROWS]
    return any(sample) and all(is_text(cell) or not cell or re.match(r"\d{4}-\d\d-\d\d", cell) for cell in sample)


def _ascends(cells: list[str]) -> bool:
    """Whether the cells are the points of a grid."""
    try:
        return len(cells) > 2 and all(a < b for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells))
    except ValueError:
        return False


def counts_from(cells: list[str]) -> int | None:
    """0 or 1 if the cells number their rows from there."""
    if cells[0] not in ("0", "1", "0.0", "1.0"):
        return None
    start, suffix = int(cells[0][0]), cells[0][1:]
    return start if all(cell == f"{count}{suffix}" for count, cell in enumerate(cells, start)) else None


def has_frame_index(table: Table) -> bool:
    """Whether the first column is an unnamed index of pandas, whose numbers were positions before rows were dropped."""
    if not table.header or table.width < 2 or table.is_numbered:
        return False
    return table.header[0] in ("", "Unnamed: 0")


def matrix_columns(table: Table) -> list[int]:
    """The columns of a plain matrix that hold its values, and not labels or numbers for its rows."""
    if table.width == 1:
        return [0]
    ends = {0, 1, table.width - 1} if table.header else {0}
    labels = {*range(table.index_width), *(column for column in ends if _labels_rows(table, column))}
    return [column for column in range(table.width) if column not in labels] or list(range(table.width))


def _labels_rows(table: Table, column: int) -> bool:
    if table.header is None:
        return table.is_text and len(table.cells) > 1 and _are_labels(table.texts(column))
    name = table.header[column]
    unnamed = column == 0 and not name
    return unnamed or role_of(name) in (Role.SKIP, *KEYS) or (len(table.cells) > 1 and _are_labels(table.texts(column)))


def plain_matrix(table: Table, options: InputOptions) -> Table:
    """The table without the columns that label its rows."""
    kept = matrix_columns(table)
    if len(kept) == table.width:
        return table
    if len(kept) == 1 and kept[0] > 0 and options.row is None:
        cells = table.texts(0)
        if counts_from(cells) is None and (not _are_labels(cells) or _name_basis_states(cells)):
            raise InputError(
                f"the first column of {table.name} does not count its rows; give --columns index,amplitude if it "
                f"says where each amplitude belongs, or --columns amplitude={kept[0]} to keep the order of the rows"
            )
    ignored = sorted(set(range(table.width)).difference(kept))
    return _noting_ignored(table, ignored).columns(kept)


def transposed_if_labelled(table: Table) -> Table:
    """A table whose rows begin with the names of their roles, turned so that those become its header."""
    if table.header or not table.is_text or table.width < 2 or not only_names_role(table.cells[0, 0]):
        return table
    names = table.texts(0)
    if not all(map(only_names_role, names)):
        return table
    return replace(table, cells=table.cells[:, 1:].T, header=tuple(names), lines=None)


def _noting_ignored(table: Table, ignored: list[int]) -> Table:
    names = [table.header[column] for column in ignored if table.header and table.header[column]]
    return table.noted(f"ignored the {plural('column', len(names))} {listed(names)}") if names else table


def _unclear(table: Table) -> InputError:
    return InputError(
        f"cannot tell what the columns of {table.name} hold ({listed(table.header or ())}); say so, {_EXAMPLES}"
    )
