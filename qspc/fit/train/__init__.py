"""Approximate circuits, by growth and gradient training. `target` says what these three parts ask of each other.

| Part     | Variants                                                                                         |
|----------|--------------------------------------------------------------------------------------------------|
| Ansatz   | `reflections`, over CZ, in layers as `walls` or `matchings`; `native.blocks`, over an entangler  |
| Target   | `vector_target`; `mps_target`; `rows_target`; for the other ansatz, `native.retraining`          |
| Strategy | `growth`, with its heirs `by_gates`, `noisy_growth` and `shared_pairs`; `line_growth`; `pruning` |
|          | and `compression`, which starts from a given circuit                                             |
|          | For few layers: `by_layers` on a vector, and `by_walls` on an MPS                                |

Every target trains by `lbfgs`, and every strategy takes its sizes from `effort` or `layer_goal`.
"""
