"""A user's own method, written against the manual of commit c4bacd7. It must run unchanged."""

import numpy as np

import qspc
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.passes.base import Lowering
from qspc.passes.registry import PASSES
from qspc.search.methods import METHODS, Method

EVEN = (np.bitwise_count(np.arange(16)) % 2 == 0) / np.sqrt(8)


class EvenParity(Lowering):
    """Build the state of even parity on four qubits."""

    name = "even-parity"

    def lower(self, node, budget, context):
        if len(node.qubits) != 4 or not budget.spend(np.linalg.norm(node.state.dense() - EVEN)):
            return node
        a, b, c, d = node.qubits
        sums = Gates.of_kind(Kind.CX, [c, b, d], [a, a, a])
        return Gates.join([Gates.of_kind(Kind.H, [b, c, d]), sums])


PASSES[EvenParity.name] = EvenParity
METHODS["even-parity"] = Method(
    "even-parity", lambda situation: situation.vector_pays, ("even-parity",), walks=False, may_branch=False
)

report = qspc.compile(EVEN, method="even-parity").report
assert report.two_qubit_gates == 3 and report.error < 1e-10
for name in ("spanning-tree", "stabilizer", "taper", "generalized-schmidt", "symmetric", "sparse", "mps", "mux"):
    del METHODS[name]
assert qspc.compile(EVEN).report.constructions == ["even-parity"]
assert qspc.compile(EVEN, infidelity=1e-9, level=0).report.constructions == ["even-parity"]
