"""Two-qubit gates with and without `--controlled`, as the table of docs/output.md."""

import numpy as np

import qspc


def states():
    rng = np.random.default_rng(0)
    yield "GHZ, 100 qubits", {"0" * 100: 1, "1" * 100: 1}
    yield "W, 50 qubits", {f"{1 << k:050b}": 1 for k in range(50)}
    yield "Dicke, 8 qubits, weight 3", (np.bitwise_count(np.arange(256)) == 3) * 1.0
    yield "Product, 10 qubits", np.exp(1j * np.arange(1024))
    yield "20 random amplitudes, 60 qubits", {f"{k:060b}": rng.normal() for k in rng.integers(1 << 60, size=20)}
    yield "Random complex, 10 qubits", rng.normal(size=2048).view(complex)


if __name__ == "__main__":
    print("| State | Plain | `--controlled` |\n|---|--:|--:|")
    for name, state in states():
        counts = (qspc.compile(state, controlled=flag).report.two_qubit_gates for flag in (False, True))
        print(f"| {name} | {' | '.join(f'{count:,}' for count in counts)} |")
