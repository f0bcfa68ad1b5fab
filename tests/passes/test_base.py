import qspc
from qspc.passes.base import Finding, Pass
from qspc.passes.registry import PASSES
from support import ghz


def test_a_pass_reports_its_findings(monkeypatch):
    class Boastful(Pass):
        name = "boastful"

        def run(self, program, context):
            context.findings.append(Finding(("by-hand",), {}))
            return program

    monkeypatch.setitem(PASSES, Boastful.name, Boastful)
    report = qspc.compile(ghz(3), passes="boastful, mps").report
    assert "by-hand" in report.constructions and report.two_qubit_gates <= 3
