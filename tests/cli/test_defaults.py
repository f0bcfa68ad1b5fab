"""A project default never beats what is more specific, and a run says what it took."""

import json
import tomllib

import click
import numpy as np
import pytest
from click.testing import CliRunner

import qspc
from qspc.cli import cli

VECTOR = np.arange(1.0, 9.0)


@pytest.fixture
def under(tmp_path, monkeypatch):
    """Runs a command in this process, one folder below a qspc.toml."""
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    np.save("v.npy", VECTOR)

    def command(settings, line):
        (tmp_path / "qspc.toml").write_text(settings.replace("; ", "\n"))
        return CliRunner().invoke(cli, line.split())

    return command


@pytest.mark.parametrize(
    ("settings", "flags", "kept"),
    [
        ("basis = 'rz,sx,cz'; coupling = 'ring'; layout = [2, 1, 0]; qasm = 2", "--target ionq", {"qasm"}),
        ("target = 'ionq'; layout = [2, 1, 0]", "--target ionq", {"target", "layout"}),
        ("target = 'ibm_fez'; layout = [2, 1, 0]; basis = 'u3,cx'", "--coupling line", {"basis"}),
        ("target = 'ionq'", "--coupling line", {"target"}),
        ("basis = 'rz,sx,ecr'", "--dialect pennylane", set()),
        ("dialect = 'pennylane'", "--target ionq", set()),
        ("dialect = 'pennylane'", "--measure", set()),
        ("passes = 'psi-tree'", "--method auto", set()),
        ("method = 'dc'; ancillas = 2; labels = true; seed = 1", "--method mux", {"seed"}),
        ("method = 'dc'; ancillas = 2", "--passes psi-tree", set()),
        ("method = 'dc'", "--ancillas 2", {"method"}),
        ("global-phase = true; dialect = 'braket'; level = 0", "--qasm 2", {"level"}),
        ("qasm = 2", "--global-phase", set()),
        ("measure = true", "--gate load", set()),
        ("gate = 'load'", "--measure", set()),
        ("infidelity = 1e-9", "--max-2q 0", set()),
        ("method = 'er-aae'; max-2q = 1", "--tolerance 1e-9", set()),
        ("tolerance = 0.5; max-2q = 0", "--infidelity 1e-9", set()),
        ("tolerance = 1e-6", "--infidelity 0.5", {"tolerance"}),
        ("probabilities = true", "--no-probabilities", set()),
    ],
)
def test_flags_set_aside_only_the_defaults_in_their_way(under, settings, flags, kept):
    done = under(settings, f"compile v.npy {flags} --report r.json")
    assert done.exit_code == 0, done.exception
    table = tomllib.loads(settings.replace("; ", "\n"))
    rest = "; ".join(f"{key} = {json.dumps(table[key])}" for key in kept)
    assert done.stdout == under(rest, f"compile v.npy {flags}").stdout
    assert all(f"{key} = " in done.stderr for key in kept if f"--{key}" not in flags)


def test_a_ket_and_the_ir_need_no_defaults_meant_for_tables_and_circuits(under):
    done = under("columns = 're,im'; probabilities = true; measure = true", "compile -e |0>-|1> --emit ir")
    assert done.exit_code == 0 and "set aside for this run: columns, probabilities, measure" in done.stderr
    assert under("show = 'tree'", "analyze v.npy").exit_code == 0


def test_a_clash_within_the_file_or_within_the_flags_is_an_error(under):
    for settings, flags in [("qasm = 2; global-phase = true", "-q"), ("seed = 1", "--qasm 2 --global-phase")]:
        done = under(settings, f"compile v.npy {flags}")
        assert "cannot express --global-phase" in str(done.exception) and "qspc.toml" in done.stderr
    assert "did you mean" in str(under("target = 'ionk'", "compile v.npy --coupling line").exception)


@pytest.mark.parametrize("line", ["compile v.npy", "batch v.npy -o out -j 1", "verify s.qasm v.npy", "analyze v.npy"])
def test_each_command_names_the_file_and_its_keys(under, tmp_path, line):
    qspc.compile(VECTOR).save("s.qasm")
    done = under("tolerance = 1e-8; jobs = 3", line)
    assert done.exit_code == 0 and f"defaults from {tmp_path / 'qspc.toml'}: tolerance = 1e-08\n" in done.stderr
    assert under("tolerance = 1e-8", f"{line} -q").stderr == ""
    assert "defaults" not in under("tolerance = 1e-8", f"--no-config {line}").stderr


def test_verify_puts_flags_before_the_header_and_the_header_before_defaults(under, tmp_path):
    text = qspc.compile(VECTOR).qasm
    (tmp_path / "inner/ours.qasm").write_text(text)
    (tmp_path / "inner/theirs.qasm").write_text(text.replace("// qspc", "// other"))
    settings = "bit-order = 'big'; layout = [1, 0, 2]"
    assert under(settings, "verify ours.qasm v.npy").exit_code == 0
    assert under(settings, "verify theirs.qasm v.npy --layout 2,1,0").exit_code == 0
    assert under(settings, "verify theirs.qasm v.npy --bit-order little").exit_code == 0
    for line in ("verify theirs.qasm v.npy", "verify ours.qasm v.npy --bit-order big"):
        assert isinstance(under(settings, line).exception, qspc.GoalError)


def test_no_default_voids_verify(under):
    qspc.compile([1, 0]).save("s.qasm")
    assert isinstance(under("infidelity = 1.0", "verify s.qasm -e |1>").exception, qspc.InputError)
    assert under("infidelity = 0.6", "verify s.qasm -e |+>").exit_code == 0
    assert isinstance(under("infidelity = 0.6", "verify s.qasm -e |+> --tolerance 1e-9").exception, qspc.GoalError)


def commands_under(group):
    context = click.Context(group)
    for command in (group.get_command(context, name) for name in group.list_commands(context)):
        yield command
        if isinstance(command, click.Group):
            yield from commands_under(command)


def test_every_switch_can_be_turned_off():
    switches = [flag for command in commands_under(cli) for flag in command.params if getattr(flag, "is_flag", False)]
    assert len(switches) > 30
    assert [flag.opts for flag in switches if flag.secondary_opts != [f"--no-{flag.opts[-1][2:]}"]] == []


def test_help_is_ascii():
    """On an ASCII console click prints UTF-8, whatever the stream says."""
    # A command keeps the help flags of its first context.
    contexts = [click.Context(command, **cli.context_settings) for command in (cli, *commands_under(cli))]
    helps = [context.get_help() for context in contexts]
    assert [line for text in helps for line in text.splitlines() if not line.isascii()] == []
