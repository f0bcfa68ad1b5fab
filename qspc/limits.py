"""Sizes beyond which input is refused."""

DENSE_QUBITS = 24
"""The widest state held as a full vector."""

CIRCUIT_QUBITS = 100_000
"""The widest sparse state, IR program or OpenQASM register."""

CIRCUIT_GATES = 100_000_000
"""Gates in an OpenQASM program once its definitions and loops are expanded."""

NESTING = 100
"""Depth of brackets, blocks and gate definitions in kets, IR text and OpenQASM."""

FILE_BYTES = 4 << 30
"""Any file that is read whole, after decompression. OpenQASM for a dense state of 24 qubits takes about half."""

TEXT_BYTES = 1 << 30
"""A vector written as text or JSON. 2^24 complex amplitudes from `numpy.savetxt` take 0.9 GB."""

TEXT_CELLS = 1 << 26
"""Lines in such a text, and delimiters of any one kind."""

SPARSE_BITS = 1 << 30
"""Qubits times non-zero amplitudes in a sparse state."""

KET_TERMS = 1 << 20
"""Terms in a ket once its products are expanded."""

LOOP_TURNS = 1_000_000
"""Loops run turn by turn, so they have a lower limit than gates."""
