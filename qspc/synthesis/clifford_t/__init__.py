"""One-qubit gates as words over the Clifford gates and T.

A *word* is a product of one-qubit Clifford and T gates. `rotation_circuit` takes a whole circuit: `wire_plan` chooses
how to approximate each one-qubit run, `run_words` finds the words, and `spelling` writes them in the gates of a basis.
"""
