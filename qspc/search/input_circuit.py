"""The circuit that came with the input, as an entrant. With it in the field, no result is worse than that circuit."""

from collections.abc import Iterator

from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Placement
from qspc.search.contest import Contest, Entrant
from qspc.search.machine import Machine
from qspc.search.plan import Draft
from qspc.sim.swap_removal import without_swaps
from qspc.synthesis.circuit_rewrites import cancelled, with_least_blocks
from qspc.synthesis.entanglers import expand_entanglers

NAME = "input-circuit"


def propose(contest: Contest) -> None:
    """Each form of the circuit that may be the best on some target. They are exact, and need no simulation."""
    given, context = contest.input_circuit, contest.planner.context
    assert given is not None
    with context.progress.task("simplifying the input circuit"):
        forms = list(_forms(given, context.machine))
    # Of equals the earlier entrant wins, and a short one spares the lowering of those that are far longer.
    for gates in sorted(forms, key=lambda form: context.machine.estimate(form).two_qubit_gates):
        draft = Draft.of(gates, contest.program.tolerance, _own_places(gates, contest))
        contest.add(Entrant(contest.planner.completed(NAME, draft, "auto"), 0.0))


def shortest_form(gates: Gates, machine: Machine) -> Gates:
    """The same state in CX, CZ and one-qubit gates, with the fewest two-qubit gates that the machine estimates."""
    forms = map(expand_entanglers, _forms(gates, machine))
    return min(forms, key=lambda form: machine.estimate(form).two_qubit_gates)


def _forms(given: Gates, machine: Machine) -> Iterator[Gates]:
    """A shorter form is not always better: new blocks may take T gates, and a swap may have served the coupling map."""
    gates = expand_entanglers(given)
    if gates is not given and machine.entangler is not None:
        yield given  # It may be in the machine's own gate.
    yield gates
    for rewrite in (cancelled, with_least_blocks):
        if (shorter := rewrite(gates)).two_qubit_count < gates.two_qubit_count:
            yield (gates := shorter)
    if (renamed := with_least_blocks(without_swaps(given))).two_qubit_count < gates.two_qubit_count:
        yield renamed


def _own_places(gates: Gates, contest: Contest) -> Placement:
    """A circuit that was written for the target stays on its qubits, which a search might not find again."""
    topology = contest.planner.context.machine.topology
    if topology is None or not topology.is_free or contest.program.width > topology.graph.size:
        return UNPLACED
    pairs = gates.operands[gates.is_two_qubit].tolist()
    if not all(second in topology.graph.neighbours[first] for first, second in pairs):
        return UNPLACED
    return {qubit: qubit for pair in pairs for qubit in pair}
