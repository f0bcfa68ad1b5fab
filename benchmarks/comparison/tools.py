"""The command that runs each compiler, from an input file to OpenQASM 2."""

from dataclasses import dataclass, replace
from pathlib import Path

from .cases import DEVICE, DEVICE_FILE, T_ERROR, Case, Form, Machine, slug

PEERS = Path(__file__).with_name("peers")
CIRCUIT_FILE = "circuit.qasm"

_APPROXIMATING = {"--max-2q", "--infidelity", "--objective", "--template-from"}
_QSPC_MACHINES = {
    Machine.ALL_PAIRS: [],
    Machine.DEVICE: ["--target", DEVICE],
    Machine.CLIFFORD_T: ["--basis", "clifford+t", "--tolerance", str(T_ERROR)],
}
_PEER_MACHINES = {Machine.ALL_PAIRS: "cx", Machine.DEVICE: str(DEVICE_FILE), Machine.CLIFFORD_T: f"t:{T_ERROR}"}


@dataclass(frozen=True)
class Tool:
    family: str
    """The name of its package."""
    variant: str = ""
    arguments: tuple[str, ...] = ()
    exact: bool = True
    empty_cache: bool = False
    other_qspc: Path | None = None

    @property
    def name(self) -> str:
        return f"{self.family} {self.variant}".strip()

    @property
    def ours(self) -> bool:
        return self.family == "qspc"

    def command(self, programs: Path, case: Case, source: Path, folder: Path) -> list[str]:
        """`programs` is the `bin` of the tool's environment, and `folder` takes what it writes."""
        if not self.ours and not self.other_qspc:
            script = PEERS / f"with_{slug(self.family).replace('-', '_')}.py"
            files = [str(path) for path in (programs / "python", script, source, folder / CIRCUIT_FILE)]
            return [*files, _PEER_MACHINES[case.machine], *self.arguments]
        if case.form == Form.ROWS:
            words = ["batch", str(source), "-o", str(folder)]
        else:
            words = ["compile", str(source), "-o", str(folder / CIRCUIT_FILE), "--qasm", "2"]
        if case.form == Form.CHAIN:
            words += ["--mps", "lpr"]
        if case.form == Form.CHECKS:
            words += ["--row-space"]
        program = self.other_qspc or programs / "qspc"
        return [str(program), "--no-config", *words, *_QSPC_MACHINES[case.machine], *self.arguments]


def qspc(flags: str) -> Tool:
    return Tool("qspc", flags, tuple(flags.split()), exact=_APPROXIMATING.isdisjoint(flags.split()))


def beside(tool: Tool, program: Path) -> Tool:
    """The same run with another install of qspc, which counts as a peer."""
    return replace(tool, family="other qspc", other_qspc=program)


def qiskit(level: int) -> Tool:
    return Tool("Qiskit", f"level {level}", (str(level),))


def qclib(method: str, level: int = 3) -> Tool:
    return Tool("qclib", method if level == 3 else f"{method}, level {level}", (method, str(level)))


def qclib_within(method: str, loss: float) -> Tool:
    return Tool("qclib", f"{method} within {loss}", (method, "3", str(loss)), exact=False)


def qecc(rollout: int, aim: str) -> Tool:
    return Tool("mqt.qecc", f"for {aim}, rollout {rollout}", (str(rollout), aim))


def mps_layers(count: int) -> Tool:
    return Tool("mps-to-circuit", f"with {count} layer{'s' if count > 1 else ''}", (str(count),), exact=False)


O1, O2, O3 = qspc("-O1"), qspc("-O2"), qspc("-O3")
BEST_AFTER_NOISE = qspc("--objective fidelity")
FIRST_USE = replace(O2, variant="-O2, first use", empty_cache=True)
PENNYLANE = Tool("PennyLane")
PYTKET = Tool("pytket", "", ("quick",))
PYTKET_OPTIMISED = Tool("pytket", "optimised", ("optimised",))
MPS_EXACT = Tool("mps-to-circuit")
