"""`qspc targets`."""

from dataclasses import replace
from typing import TYPE_CHECKING

import click

from qspc.backends.targets import ibm
from qspc.backends.targets.target_file import built_in_names, format_target, load_target
from qspc.cli.terminal import print_lines
from qspc.driver.output import check_writable, write_outputs

if TYPE_CHECKING:
    from qspc.backends.targets.target import Target


@click.group("targets", invoke_without_command=True)
@click.pass_context
def targets_command(context: click.Context) -> None:
    """List the built-in targets, show one, or import an IBM device."""
    if context.invoked_subcommand is None:
        context.invoke(list_command)


@targets_command.command("list")
def list_command() -> None:
    """List the built-in targets."""
    rows = [("NAME", "QUBITS", "GATES", "CALIBRATED")]
    for target in map(load_target, built_in_names()):
        date = (target.calibrated or "-") + (f", retired {target.retired}" if target.retired else "")
        rows.append((target.name, str(target.width or "any"), ",".join(target.basis.gates), date))
    print_lines([f"{name:16}{width:8}{gates:16}{date}" for name, width, gates, date in rows])


@targets_command.command("show")
@click.argument("name", metavar="NAME|FILE")
@click.option("--toml/--no-toml", help="Print it as a target file, to edit.")
def show_command(name: str, toml: bool) -> None:
    """Describe a target."""
    target = load_target(name)
    if toml:
        write_outputs([(None, [format_target(target).encode()])])
    else:
        print_lines(_description(target))


@targets_command.command("import")
@click.argument("name")
@click.option("-o", "--output", metavar="FILE", help="Where the target file goes.  [default: standard output]")
@click.option("--account/--no-account", help="Fetch today's calibration with your saved IBM account.")
@click.option("--fractional/--no-fractional", help="With --account: use the device's rx and rzz too.")
def import_command(name: str, output: str | None, account: bool, fractional: bool) -> None:
    """Write a target file for an IBM device, from qiskit-ibm-runtime's offline snapshot or from your account.

    \b
    Example:  qspc targets import ibm_fez --account -o fez.toml
    """
    if fractional and not account:
        raise click.UsageError("the snapshots have no fractional gates; add --account")
    check_writable([output])
    backend = ibm.account_backend(name, fractional) if account else ibm.snapshot_backend(name)
    source = "its account service" if account else "a snapshot in qiskit-ibm-runtime (Apache-2.0)"
    target = replace(ibm.target_from_qiskit(backend), description=f"IBM Quantum's calibration, from {source}")
    write_outputs([(output, [format_target(target).encode()])])


def _description(target: "Target") -> list[str]:
    from statistics import median

    lines = [f"{target.name}: {target.description}".removesuffix(": "), f"gates: {', '.join(target.basis.gates)}"]
    lines += [f"{limit.gate} angles: {limit.low:.6g} to {limit.high:.6g}" for limit in target.basis.limits]
    dead = [qubit for qubit in range(len(target.one_qubit_errors)) if not target.works(qubit)]
    out_of_order = f", out of order: {', '.join(map(str, dead))}" if dead else ""
    lines.append(f"qubits: {target.width or 'any number'}{out_of_order}")
    live = target.live_edges()
    if target.edges is None:
        lines.append(f"edges: {target.coupling or 'all pairs'}")
    else:
        total, working = (len(set(map(frozenset, edges))) for edges in (target.edges, live))
        directions = ", each in one direction" if total == len(target.edges) else ""
        lines.append(f"edges: {total}, of which {working} work{directions}")
    errors = {
        "two-qubit": list(live.values()) or [target.uniform.two_qubit or 0.0],
        "one-qubit": list(map(target.one_qubit_error, range(len(target.one_qubit_errors) or 1))),
        "readout": list(map(target.readout_error, range(len(target.readout_errors) or 1))),
    }
    lines += [f"median {name} error: {median(values):.2e}" for name, values in errors.items() if any(values)]
    for name, times in (("T1", target.t1), ("T2", target.t2)):
        if known := [time for time in times if time > 0]:
            lines.append(f"median {name}: {median(known):.3g} s")
    durations = {"one-qubit": target.durations.one_qubit, "two-qubit": target.durations.two_qubit}
    lines += [f"{name} duration: {seconds:.3g} s" for name, seconds in durations.items() if seconds]
    dates = {"calibrated": target.calibrated, "retired": target.retired}
    return lines + [f"{name}: {date}" for name, date in dates.items() if date]
