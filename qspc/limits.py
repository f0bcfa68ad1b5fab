"""Sizes beyond which input is refused."""

DENSE_QUBITS = 24
"""The widest state held as a full vector."""

CIRCUIT_QUBITS = 100_000
"""The widest sparse state, IR program or OpenQASM register."""

CIRCUIT_GATES = 100_000_000
"""Gates in an OpenQASM program once its definitions and loops are expanded."""

NESTING = 100
"""Depth of brackets, blocks and gate definitions in kets, IR text and OpenQASM."""
