"""The statements of a circuit with measurements and conditions.

A condition tests one bit and guards one gate. Each such bit is a register of its own, which version 2 needs.
"""

from collections.abc import Iterator

import numpy as np

from qspc.backends.backend_options import BackendOptions
from qspc.ir.layers import CHUNK
from qspc.ir.listing import CCX, MEASURE, Listing
from qspc.progress import current_progress
from qspc.threads import even_slices


def bit_declarations(listing: Listing, options: BackendOptions) -> list[str]:
    return [f"creg m{bit}[1];" if options.qasm == 2 else f"bit[1] m{bit};" for bit in listing.measured_bits]


def listed_statements(
    listing: Listing, names: list[str], operands: list[str], options: BackendOptions, indent: str = ""
) -> Iterator[str]:
    """`names` has one for each Kind. A line is put together from columns of bytes that are padded with nulls."""
    bits = range(int(listing.bits.max(initial=0)) + 1)
    tests = [f"if (m{bit} == 1) " if options.qasm == 2 else f"if (m{bit}[0]) " for bit in bits]
    results = [f" -> m{bit}[0]" if options.qasm == 2 else f"m{bit}[0] = " for bit in bits]
    words = dict(enumerate(names)) | {CCX: "ccnot" if options.dialect == "braket" else "ccx", MEASURE: "measure"}
    # NO_QUBIT and ALWAYS, which are −1, pick the last cell.
    test_cells, result_cells, first, later, word_cells = (
        np.array([text.encode() for text in (*texts, "")], bytes)
        for texts in (
            tests,
            results,
            (f" {operand}" for operand in operands),
            (f", {operand}" for operand in operands),
            (indent + word for word in words.values()),
        )
    )
    pieces = even_slices(len(listing), CHUNK)
    with current_progress().task("writing", len(pieces)) as advance:
        for part in map(listing.take, pieces):
            measures, (a, b, c) = part.codes == MEASURE, part.qubits.T
            result = result_cells[np.where(measures, part.bits, -1)]
            columns = [
                test_cells[np.where(measures, -1, part.bits)],
                word_cells[part.codes],
                first[a],
                later[b],
                later[c],
            ]
            columns.insert(len(columns) if options.qasm == 2 else 0, result)
            columns.append(np.full(len(part), b";\n"))
            padded = np.hstack([column.view(np.uint8).reshape(len(part), -1) for column in columns])
            yield padded.tobytes().translate(None, b"\0").decode()
            advance(1)
