"""A compiler for quantum state preparation: vectors in, OpenQASM out."""
