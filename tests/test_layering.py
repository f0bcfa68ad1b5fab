"""Imports point one way, and stand at the top of a file unless that would slow the start."""

import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest

from import_graph import MODULES, ROOT, imports_of, loaded_with

LAYERS = [
    {"version"},
    {"errors", "limits", "progress", "threads"},
    {"linalg"},
    {"ir"},
    {"synthesis"},
    {"sim"},
    {"fit", "grammar"},
    {"read"},
    {"search"},
    {"passes", "backends"},
    {"options"},
    {"check"},
    {"driver"},
    {"analysis", "plots", "interop"},
    {"api", "tree_analysis"},
    {"batch"},
    {"cli"},
    {"__main__"},
]

SLOW_PACKAGES = {"scipy", "numba", "lark", "openqasm3"}
EXTRAS = {"distributed", "h5py", "matplotlib", "openpyxl", "PIL", "pyarrow", "qiskit", "qiskit_ibm_runtime"}

SUBSYSTEMS = {
    "devices": {"backends.device", "backends.targets.resolution", "backends.targets.target_file"},
    "a target's own gate": {"backends.native.own_entangler"},
    "Clifford+T": {"driver.t_pricing", "driver.t_synthesis"},
    "clean ancillas": {"driver.clean_ancillas", "driver.ancilla_advice"},
    "controls and inverses": {"driver.controlled_backend", "backends.inverse"},
    "wide checks": {
        "ir.mps",
        "sim.mps_simulation",
        "sim.entangled",
        "sim.programs",
        "sim.projected_undoing",
        "sim.sparse_vector",
        "sim.swap_removal",
        "sim.tableau",
        "sim.tree_circuits",
    },
    "stabilizer generators": {
        "ir.tableau",
        "read.stabilizer_input",
        "search.graphs.tableau_search",
        "sim.tableau_comparison",
    },
    "other inputs than a .npy vector": {
        "read.mps_input",
        "read.fermions",
        "read.formats.binary",
        "read.formats.images",
        "read.formats.objects",
        "read.formats.text_file",
        "read.formats.toolkits",
        "read.function_input",
        "read.lookalikes",
        "read.rows",
        "read.table.grid",
        "read.table.named_columns",
        "read.table.tabular",
    },
    "sparse states, and reordering for depth": {"synthesis.states.merging", "synthesis.scheduling"},
    "plots": {"plots.comparison_plot"},
    "batch": {"batch.templates.template_options"},
}
"""The ways into what a default compile does not need. Loading all of it makes one of 8 qubits a third slower."""

ENTRIES = {f"qspc.{module}" for modules in SUBSYSTEMS.values() for module in modules}
COMMANDS = [module for module in MODULES if module.startswith("qspc.cli")]
PASSES = [module for module in MODULES if module.startswith("qspc.passes")]


def parts_of(module):
    parts = tuple(module.split(".")[1:])
    return (*parts, "__init__") if MODULES[module].name == "__init__.py" else parts


# The package's own __init__ only forwards the public names.
IMPORTS = [
    (parts_of(module), parts_of(found.module))
    for module in MODULES
    for found in imports_of(module)
    if found.module in MODULES and "qspc" not in (module, found.module)
]


def is_loaded_by(modules, module):
    return any(module in loaded_with(other) for other in modules)


def has_reason_to_wait(importer, module):
    """Whether a function of the importer may import the module, in place of an import at the top of the file."""
    spared = loaded_with(module) - loaded_with(importer)
    if spared & (SLOW_PACKAGES | EXTRAS):
        return True
    if "numpy" in spared and is_loaded_by(COMMANDS, importer):
        return True  # For --help and completion.
    return module in ENTRIES & spared and is_loaded_by(["qspc.cli.compile", "qspc.api", *PASSES], importer)


def needless_late_imports(importer):
    late = [found for found in imports_of(importer) if found.when == "call" and found.module in MODULES]
    return [found for found in late if not has_reason_to_wait(importer, found.module)]


def test_a_function_imports_a_module_of_qspc_only_to_spare_a_slow_start():
    assert [(module, found.module) for module in MODULES for found in needless_late_imports(module)] == []


def test_the_start_loads_nothing_slow():
    assert not is_loaded_by(COMMANDS, "numpy")
    assert not loaded_with("qspc.api") & (SLOW_PACKAGES | EXTRAS | ENTRIES)
    assert MODULES.keys() >= ENTRIES


def test_no_module_imports_from_its_own_layer_or_a_higher_one():
    layer = {name: rank for rank, names in enumerate(LAYERS) for name in names}
    assert len(IMPORTS) > 500
    assert [(a, b) for a, b in IMPORTS if a[0] != b[0] and layer[b[0]] >= layer[a[0]]] == []


@pytest.mark.parametrize("folder", sorted({parts_of(module)[:-1] for module in MODULES}), ids="/".join)
def test_no_circle_inside_a_folder(folder):
    depth, needs = len(folder), defaultdict(set)
    for module, other in IMPORTS:
        if module[:depth] == other[:depth] == folder and module[depth] != other[depth]:
            needs[module[depth]].add(other[depth])
    assert set(TopologicalSorter(needs).static_order()) >= set(needs)


def test_every_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(("qspc", *parts_of(module)[:-1])) for module in MODULES}
