"""What is measured: the sections of the page, each a list of jobs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from . import cases, given_circuits, tools, vectors
from .cases import Case, Form, Machine, random_complex, sized, slug
from .tools import O1, O2, O3, Tool, qclib, qiskit, qspc

RACE_TIMINGS = {8: 5, 12: 3, 16: 1}
"""How many runs are timed, by the number of qubits."""
WIDEST_OPTIMISED_PYTKET = 10
APPROXIMATION_GATES = 100
CHAIN_LAYERS, CHAIN_GATES = 4, 550
"""qspc's budget on a spin chain is a little under what these layers of mps-to-circuit take."""
IMAGE_INFIDELITY, IMAGE_LAYERS = 0.1, 12


@dataclass(frozen=True)
class Job:
    case: Case
    tool: Tool
    timings: int = 0
    """How many runs are timed. With none, the result does not depend on the machine's load."""
    self_reported: bool = False
    """The circuit's figures come from qspc's report."""
    template_from: "Job | None" = None

    @property
    def key(self) -> str:
        return f"{slug(self.case.label)}.{slug(self.tool.name)}" + (f".timed-{self.timings}" if self.timings else "")


def sections(full: bool = False, other_qspc: Path | None = None) -> dict[str, list[Job]]:
    """Every section by its name for `--only`. A job that two sections share runs once."""
    paper_methods = (qclib(method, 0) for method in ("ucg", "ucge", "low-rank", "baa", "svd"))
    paper_tools = [O1, qspc("--method mux"), qiskit(0), *paper_methods]
    return {
        "dense-vectors": _dense(full),
        "structured-states": _structured(full),
        "two-factors": _jobs([cases.product(qubits, 2) for qubits in range(4, 15, 1 if full else 2)], paper_tools),
        "many-factors": _jobs([cases.product(12, count) for count in (2, 3, 4, 6, 12)], paper_tools),
        "on-a-device": _device(full),
        "code-states": _codes(full),
        "t-gates": _t_gates(),
        "wide-states": _wide(),
        "circuit-compression": _circuits(),
        "approximation": _approximation(full),
        "images": _images(),
        "speed": _speed(full),
        "long-jobs": _with_other(_long_jobs(), other_qspc),
        "data-sets": _with_other(_batches(full), other_qspc) + _templates(),
    }


def _dense(full: bool) -> list[Job]:
    inputs = [random_complex(8), random_complex(10), cases.random_real(10), cases.photograph(10)]
    if full:
        inputs += [random_complex(12), cases.random_real(12), cases.photograph(12)]
    return [job for case in inputs for job in _contest(case, full)]


def _structured(full: bool) -> list[Job]:
    inputs = [
        sized("GHZ", vectors.ghz, 10, sparse=True),
        cases.dicke(10, 1),
        cases.dicke(10, 3),
        cases.graph_state(10, 16),
        sized("2 interleaved factors", vectors.interleaved_factors, 10),
        cases.gaussian(12),
        cases.DIGIT,
        cases.sparse(10, 16),
        cases.sparse(12, 32),
        cases.molecule("H4", 8),
        cases.molecule("LiH", 12),
        cases.molecule("H2O", 14),
    ]
    return [job for case in inputs for job in _contest(case, full)]


def _contest(case: Case, full: bool) -> list[Job]:
    """Every compiler, exactly."""
    # BAA falls back on low-rank, and ucge+ on ucge and ucg, so the short run leaves those out.
    methods = ["ucge+", "baa", "merge" if case.sparse else "svd"]
    if full:
        methods += ["ucg", "ucge", "low-rank", *(["svd", "pivot"] if case.sparse else [])]
    rivals = [qiskit(3), *map(qclib, methods), tools.PYTKET]
    if full and case.qubits <= WIDEST_OPTIMISED_PYTKET:
        rivals.append(tools.PYTKET_OPTIMISED)
    if case.machine == Machine.ALL_PAIRS:
        rivals.append(tools.PENNYLANE)
    return _jobs([case], [O1, O2, *rivals])


def _device(full: bool) -> list[Job]:
    inputs = [random_complex(6), cases.gaussian(8), cases.ising(8), cases.photograph(8), cases.dicke(8, 1)]
    bounded = [tools.qclib_within(method, loss) for method in ("baa", "greedy") for loss in (0.05, 0.2)]
    approximating = [tools.BEST_AFTER_NOISE, *bounded, *map(tools.mps_layers, (1, 2))]
    placed = [case.on(Machine.DEVICE) for case in inputs]
    return [job for case in placed for job in _contest(case, full) + _jobs([case], approximating)]


def _codes(full: bool) -> list[Job]:
    inputs = [cases.code("Steane", 7).on(Machine.DEVICE), cases.GOLAY.on(Machine.DEVICE), cases.GOLAY]
    wide = [*(cases.bicycle_code(rows, 6) for rows in (6, 9, 12)), cases.surface_code(15)]
    searches = [tools.qecc(rollout, aim) for rollout in (0, 1) for aim in ("gates", "depth")]
    return _jobs(inputs, [O1, qiskit(3), *searches]) + _jobs(wide, [O1, qiskit(3), *searches[: 4 if full else 2]])


def _t_gates() -> list[Job]:
    methods = {
        **{random_complex(qubits): ["baa"] for qubits in (6, 8, 10)},
        cases.random_real(8): ["baa"],
        cases.gaussian(8): ["baa", "svd"],
        cases.sparse(8, 10): ["baa", "merge"],
        cases.dicke(8, 2): ["baa", "merge"],
        cases.graph_state(8, 12): ["baa"],
    }
    return [
        Job(case.on(Machine.CLIFFORD_T), tool)
        for case, names in methods.items()
        for tool in (O1, qiskit(3), *map(qclib, ["ucge+", *names]))
    ]


def _wide() -> list[Job]:
    compilers = [O1, tools.MPS_EXACT, qspc(f"--max-2q {CHAIN_GATES}"), tools.mps_layers(CHAIN_LAYERS)]
    return _jobs(map(cases.spin_chain, ("Ising", "Heisenberg")), compilers)


def _circuits() -> list[Job]:
    inputs = [
        sized("Ising, 10 steps of 22 CNOTs", given_circuits.ising, 12, 10, form=Form.CIRCUIT),
        sized("Heisenberg, 10 steps of 66 CNOTs", given_circuits.heisenberg, 12, 10, form=Form.CIRCUIT),
        sized("Brickwork of 38 CNOTs", given_circuits.brickwork, 16, 5, form=Form.CIRCUIT),
    ]
    return _jobs(inputs, [O1, qiskit(3), tools.PYTKET_OPTIMISED, qspc("--infidelity 0.01")])


def _approximation(full: bool) -> list[Job]:
    levels = [qspc(f"--max-2q {APPROXIMATION_GATES} -O{level}") for level in ((1, 2, 3) if full else (1,))]
    inputs = [cases.DIGIT_SAMPLES, cases.CIRCUIT_SAMPLES, cases.VECTOR_SAMPLES]
    return _jobs(inputs, levels, self_reported=True)


def _images() -> list[Job]:
    """The peers cannot be given a count of gates, so they run at settings that come near qspc's."""
    ours = [qspc(flags) for flags in ("--max-2q 500 -O0", "--max-2q 500", f"--infidelity {IMAGE_INFIDELITY}")]
    peers = [tools.qclib_within("baa", IMAGE_INFIDELITY), tools.mps_layers(IMAGE_LAYERS)]
    return _jobs([cases.photograph(16)], ours + peers)


def _speed(full: bool) -> list[Job]:
    jobs = []
    for qubits, timings in RACE_TIMINGS.items():
        case = random_complex(qubits)
        jobs += [Job(case, O1, max(timings, 3)), *_jobs([case], [qiskit(0), tools.PYTKET], timings=timings)]
        slower = [qclib("low-rank", 0), tools.PENNYLANE] if qubits < 16 or full else []
        fitting = [O2, *([tools.FIRST_USE] if qubits == 8 else []), *([O3] if full and qubits < 16 else [])]
        jobs += _jobs([case], slower + fitting, timings=1)
    return jobs


def _long_jobs() -> list[Job]:
    waits = [
        (random_complex(20), "-O1"),
        (cases.gaussian(22), "--infidelity 1e-4"),
        (sized("W", vectors.wide_w, 2000, form=Form.TABLE), "-O1"),
        (cases.wide_sparse(50, 10_000), "-O1"),
        (cases.DIGIT, f"--max-2q {APPROXIMATION_GATES}"),
        (cases.ising(10), "-O2"),
        (cases.ising(10), "--infidelity 1e-6"),
        (cases.random_chain(100), "-O1"),
        (cases.random_chain(100), "--max-2q 400"),
        (cases.random_chain(1000), "-O1"),
    ]
    return [Job(case, qspc(flags), timings=1, self_reported=True) for case, flags in waits]


def _batches(full: bool) -> list[Job]:
    counts = (5_000, 50_000) if full else (500, 5_000)
    tiny_rows = [cases.samples("random vectors", vectors.random_vectors, 1, count) for count in counts]
    return [
        *_jobs([cases.digits(200)], [qspc("-j 1"), qspc("-j 2")], timings=1, self_reported=True),
        *_jobs(tiny_rows, [qspc("-O0 -j 1")], timings=1, self_reported=True),
    ]


def _templates() -> list[Job]:
    choosing = qspc(f"--template --max-2q {APPROXIMATION_GATES}")
    chosen = Job(cases.digits(200), choosing, timings=1, self_reported=True)
    stored = replace(chosen, case=cases.digits(200, skipped=200), tool=qspc("--template-from"), template_from=chosen)
    return [chosen, stored]


def _with_other(jobs: list[Job], other_qspc: Path | None) -> list[Job]:
    if other_qspc is None:
        return jobs
    return [twin for job in jobs for twin in (job, replace(job, tool=tools.beside(job.tool, other_qspc)))]


def _jobs(inputs: Iterable[Case], compilers: list[Tool], **settings) -> list[Job]:
    return [Job(case, tool, **settings) for case in inputs for tool in compilers]
