"""Approximate circuits, by growth and gradient training. Three parts vary on their own (see `target`):

    ansatz      `reflections`; over a machine's own entangler, `native.blocks`
    target      `vector_target`, `mps_target`, `rows_target`; `native.retraining`
    strategy    `growth` and its heirs `by_gates`, `noisy_growth` and `shared_pairs`; `line_growth`; `pruning`

Every target trains by `lbfgs`, and every strategy takes its sizes from `effort`.
"""
