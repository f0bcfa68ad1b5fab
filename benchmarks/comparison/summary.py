"""README's table "What you get". Its figures are cells of the page, so the two cannot differ."""

from collections.abc import Callable
from pathlib import Path

from . import cases, plan, tables, tools
from .cases import Case, Machine
from .results import Result, Row
from .tables import APPROXIMATE_PEER, EXACT_PEER, Column, figures, gates, of_tool
from .tools import O1, O2, Tool

START, END = "<!-- `make bench` writes this table. -->", "<!-- End of the table. -->"


def write(sections: dict[str, list[Row]], readme: Path) -> None:
    before, _, rest = readme.read_text().partition(START)
    _, found, after = rest.partition(END)
    if not found:
        raise ValueError(f"{readme} needs a line {START!r} and, after it, a line {END!r}")
    lines = [line(sections) for line in (_dense, _device, _code, _t_gates, _wide, _speed)]
    table = tables.markdown(["Job", "Figure", "Best peer", "qspc"], lines, 4)
    if "†" in table:
        table += f"\n\n† The error of this circuit is above {cases.EXACT_ERROR:g}."
    readme.write_text(f"{before}{START}\n\n{table}\n\n{END}{after}")


class _Cells:
    """The results of one case."""

    def __init__(self, rows: list[Row], case: Case, show: Callable[[Result], str] = figures) -> None:
        self._rows, self._show = tables.by_case(rows)[case], show
        self.label = case.input_label

    def of(self, tool: Tool) -> str:
        return self.best(of_tool(tool))

    def best(self, column: Column) -> str:
        return self._show(column.best(self._rows).result)

    def named(self, column: Column) -> str:
        return f"{column.best(self._rows).job.tool.family}: {self.best(column)}"


def _link(text: str, anchor: str) -> str:
    return f"[{text}](docs/benchmarks.md#{anchor})"


def _dense(sections: dict[str, list[Row]]) -> list[str]:
    cells = _Cells(sections["dense-vectors"], cases.random_complex(10), gates)
    ours = f"{cells.of(O1)}, or {cells.of(O2)} at `-O2`"
    return [_link(cells.label, "dense-vectors"), "CNOTs", cells.named(EXACT_PEER), ours]


def _device(sections: dict[str, list[Row]]) -> list[str]:
    cells = _Cells(sections["on-a-device"], cases.ising(8).on(Machine.DEVICE))
    return [
        _link(f"{cells.label}, on `{cases.DEVICE}`", "on-a-device"),
        "Gates / depth / simulated fidelity",
        f"{cells.named(EXACT_PEER)}. Approximate, {cells.named(APPROXIMATE_PEER)}",
        f"{cells.of(O1)}. With `--objective fidelity`, {cells.of(tools.BEST_AFTER_NOISE)}",
    ]


def _code(sections: dict[str, list[Row]]) -> list[str]:
    cells = _Cells(sections["code-states"], cases.GOLAY)
    theirs = ", or ".join(dict.fromkeys(map(cells.best, (tables.FEWEST_QECC, tables.SHALLOWEST_QECC))))
    return [_link(cells.label, "code-states"), "CNOTs / depth", f"mqt.qecc: {theirs}", cells.of(O1)]


def _t_gates(sections: dict[str, list[Row]]) -> list[str]:
    cells = _Cells(sections["t-gates"], cases.random_complex(8).on(Machine.CLIFFORD_T), gates)
    job = _link(f"{cells.label}, to error {cases.T_ERROR:g}", "t-gates")
    return [job, "T gates, with no ancillas", cells.named(EXACT_PEER), cells.of(O1)]


def _wide(sections: dict[str, list[Row]]) -> list[str]:
    cells = _Cells(sections["wide-states"], cases.spin_chain("Heisenberg"))
    ours = cells.best(Column("qspc", lambda tool: tool.ours and not tool.exact))
    return [_link(cells.label, "wide-states"), "CNOTs / depth / fidelity", cells.named(APPROXIMATE_PEER), ours]


def _speed(sections: dict[str, list[Row]]) -> list[str]:
    def time(result: Result) -> str:
        return tables.seconds(result.seconds) if result.usable else str(result.status)

    races = [_Cells(sections["speed"], cases.random_complex(qubits), time) for qubits in plan.RACE_TIMINGS]
    *smaller, largest = map(str, plan.RACE_TIMINGS)
    quickest = EXACT_PEER._replace(rank=lambda result: (result.seconds,))
    return [
        _link(f"Random complex, {', '.join(smaller)} and {largest} qubits", "speed"),
        "Time of the process, with qspc's check",
        "; ".join(race.named(quickest) for race in races),
        "; ".join(race.of(O1) for race in races),
    ]
