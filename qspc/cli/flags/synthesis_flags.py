"""The flags that choose how a circuit is found."""

import click

from qspc.cli.flags.group import FlagGroup
from qspc.search.cost import OBJECTIVES
from qspc.search.methods import selectable_methods

synthesis_options = FlagGroup(
    click.option(
        "-O",
        "level",
        type=int,
        default=1,
        metavar="LEVEL",
        help="0: plain multiplexers. 1 (default): the best closed-form method. 2: numerical fitting, in seconds. "
        "3: more fitting, in minutes.",
    ),
    click.option(
        "--method", type=click.Choice(selectable_methods()), default="auto", show_default=True, help="Force a method."
    ),
    click.option(
        "--objective",
        type=click.Choice(list(OBJECTIVES)),
        help="What to minimise: two-qubit gates, their depth, T gates, or the infidelity after the target's noise, for "
        "which it approximates.  [default: 2q; t for Clifford+T]",
    ),
    click.option("--passes", metavar="TEXT", help="Run this pipeline instead; `qspc passes` lists the passes."),
    click.option("--infidelity", type=float, metavar="E", help="Approximate: the fewest gates with 1 - fidelity <= E."),
    click.option("--max-2q", type=int, metavar="K", help="Approximate: the best fidelity within K two-qubit gates."),
    click.option(
        "--max-depth", type=int, metavar="D", help="Approximate: the best fidelity within D layers of two-qubit gates."
    ),
    click.option(
        "--ancillas",
        type=int,
        metavar="M",
        help="With --basis clifford+t: the fewest T gates within M extra qubits, which end at zero. "
        "With --method dc: the least depth within M, which stay entangled with the data.",
    ),
    click.option(
        "--feedforward/--no-feedforward",
        default=True,
        help="Clear the ancillas of Clifford+T by measurements and conditions (default), or by more T gates.",
    ),
    click.option("--labels/--no-labels", help="With --method dc: add qubits that make the ancilla states orthonormal."),
    click.option("--seed", type=int, default=0, metavar="S", help="The seed of every random choice.  [default: 0]"),
    click.option("--verify/--no-verify", default=True, help="Check the circuit by simulation (default), or skip that."),
)
"""A flag for each field of `SynthesisOptions`, under the field's name."""
