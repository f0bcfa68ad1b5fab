"""Sizes beyond which input is refused."""

DENSE_QUBITS = 24
"""The widest state held as a full vector."""

NARROW_QUBITS = 16
"""A matrix-product state or a function up to this width becomes a full vector."""

BOND_DIMENSION = 256
"""The largest bond of a matrix-product state. An exact circuit takes about its square in gates for each site."""

TABLEAU_QUBITS = 4096
"""The widest stabilizer state held as its generators, which take the square of the width."""

CIRCUIT_QUBITS = 100_000
"""The widest sparse state, IR program or OpenQASM register."""

CIRCUIT_GATES = 100_000_000
"""Gates in an OpenQASM program once its definitions and loops are expanded."""

EXPANDED_GATES = 10_000_000
"""Such gates beyond one for each character of the program. All are held at once, so a short text must give few."""

POWER_QUBITS = 8
"""The widest OpenQASM gate with a fractional power, which needs its matrix. Controls from `ctrl @` do not count."""

NESTING = 100
"""Depth of brackets, blocks and gate definitions in kets, IR text and OpenQASM."""

FILE_BYTES = 4 << 30
"""Any file that is read whole, after decompression. OpenQASM for a dense state of 24 qubits takes about half."""

TEXT_BYTES = 1 << 30
"""A vector as text, as JSON or in a workbook. 2^24 complex amplitudes from `numpy.savetxt` take 0.9 GB."""

TEXT_CELLS = 1 << 26
"""Lines in such a text, and delimiters of any one kind."""

PRINTED_CHARACTERS = 1 << 23
"""A printed Python value with tuples or wrappers. Its syntax tree takes over a hundred times as many bytes."""

SPARSE_BITS = 1 << 30
"""Qubits times non-zero amplitudes in a sparse state."""

KET_TERMS = 1 << 20
"""Terms in a sum of kets, multiplied out."""

LOOP_TURNS = 1_000_000
"""Turns of all the loops of an OpenQASM program. They run one by one, so their limit is lower than that of gates."""

LOOP_CALLS = 2_000_000
"""Gate calls that those turns make. A call on whole registers counts for each of their qubits."""
