"""A circuit with clean ancillas as a sequence of small matrices on its data qubits.

A wide matrix-product state has too many branches. But its circuit falls into *stretches* on few data qubits each, with
all ancillas at zero between them. A stretch is run on all its inputs at once, each entangled with a reference qubit.
"""

from collections.abc import Iterator

import numpy as np

from qspc.errors import BeyondCheckingError
from qspc.ir.listing import Listing
from qspc.ir.nodes import Isometry, Qubits
from qspc.progress import Progress
from qspc.sim.branches import Branches
from qspc.sim.feedforward import FaultError, Runner

_MOST_VARIABLES = 18


def stretches(listing: Listing, data: Qubits, at_zero: Qubits, progress: Progress) -> Iterator[Isometry]:
    """Those of the data qubits that are `at_zero` start so. Raises FaultError and BeyondCheckingError."""
    width = max(int(listing.qubits.max(initial=0)), *data) + 1
    is_data, last_row = np.zeros(width + 1, bool), np.zeros(width + 1, np.int64)
    is_data[list(data)] = True
    np.maximum.at(last_row, listing.qubits, np.arange(len(listing))[:, None])
    ancillas, untouched = np.flatnonzero(~is_data[:width]).tolist(), set(at_zero)
    runner, place = Runner(Branches(width), listing), 0

    def is_clean() -> bool:
        return all(runner.branches.is_zero(runner.branches.columns[qubit]) for qubit in ancillas)

    with progress.task("checking", len(runner.statements)) as advance:
        while place < len(runner.statements):
            runner.branches, inputs, fresh, first_end = Branches(width), list[int](), list[int](), len(listing)
            # A stretch ends at the first clean moment after one of its qubits has had its last gate.
            while place < len(runner.statements) and not (runner.starts[place] > first_end and is_clean()):
                touched = listing.qubits[runner.starts[place] : runner.starts[place + runner.reach(place)]]
                for qubit in sorted(set(touched[is_data[touched]].tolist()).difference(inputs, fresh)):
                    if qubit in untouched:
                        fresh.append(qubit)
                    else:
                        inputs.append(qubit)
                        runner.branches.add_reference(qubit)
                    first_end = min(first_end, int(last_row[qubit]))
                if 2 * len(inputs) + len(fresh) > _MOST_VARIABLES:
                    raise BeyondCheckingError("the circuit has too many branches to follow")
                step = runner.step(place)
                place += step
                advance(step)
            if not is_clean():
                raise FaultError("an ancilla does not end at zero")
            untouched.difference_update(fresh)
            if qubits := (*inputs, *fresh):
                vector = runner.branches.state_on([*qubits, *range(width, width + len(inputs))]).dense()
                yield Isometry(qubits, vector.reshape(1 << len(inputs), -1).T * np.sqrt(1 << len(inputs)))
