import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import qspc
from qspc.fit.jit.compilation import helper, kernel

PROGRAM = """
from qspc.fit.jit.compilation import ensure_compiled, helper, kernel
from qspc.progress import Progress

class Printer(Progress):
    def note(self, message):
        print(message)

@helper
def square(x):
    return x * x

@kernel("f8(f8)")
def cube(x):
    return x * square(x)

ensure_compiled(Printer(), cube, cube)
ensure_compiled(Printer(), cube)
print(cube(3.0))
"""


@pytest.fixture
def start(tmp_path):
    """Starts the program with its own home and temporary folders."""
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "tmp").mkdir()
    environment = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    command = [sys.executable, str(tmp_path / "program.py")]
    return lambda: subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def notes(process):
    *lines, result = process.communicate()[0].splitlines()
    assert result == "27.0"
    return lines


def test_one_of_two_processes_compiles_and_a_damaged_cache_is_survived(start, tmp_path):
    first, second = start(), start()
    (note,) = notes(first) + notes(second)
    assert "`qspc kernels`" in note
    (index,) = tmp_path.glob("__pycache__/*.nbi")
    index.write_bytes(b"damaged")
    assert len(notes(start())) == 1


def test_unwritable_install_and_home_fall_back_to_a_private_folder(start, tmp_path):
    # Files in the place of the folders stop root too.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert "`qspc kernels`" in notes(start())[0]
    (folder,) = (tmp_path / "tmp").iterdir()
    assert list(folder.rglob("*.nbi"))
    folder.chmod(0o777)
    assert "NUMBA_CACHE_DIR" in notes(start())[0]


def test_a_cached_kernel_loads_without_the_compiler_or_scipy(start, tmp_path):
    probe = "import sys; print('numba.np.arraymath' in sys.modules)"
    (tmp_path / "program.py").write_text(PROGRAM.replace("print(cube", f"{probe}\nprint(cube"))
    assert notes(start())[-1] == "True"
    assert notes(start()) == ["False"]


def test_a_change_to_a_file_that_a_kernel_inlines_is_noticed(start, tmp_path):
    """The program's folder comes first on its path, so it imports this copy of the package."""
    shutil.copytree(Path(qspc.__file__).parent, tmp_path / "qspc", ignore=shutil.ignore_patterns("__pycache__"))
    program = PROGRAM.replace("x * square(x)", "x * square(x) + LANES - 8")
    (tmp_path / "program.py").write_text(f"from qspc.fit.jit.packets import LANES\n{program}")
    assert len(notes(start())) == 1
    packets = tmp_path / "qspc/fit/jit/packets.py"
    packets.write_text(packets.read_text().replace("LANE_BITS = 3", "LANE_BITS = 4"))
    assert start().communicate()[0].splitlines()[-1] == "35.0"


def test_a_function_that_serves_several_kernels_keeps_one_name_in_the_cache(monkeypatch):
    monkeypatch.setattr("qspc.fit.jit.compilation._pending", {})

    def double(x):
        return 2 * x

    first, second = (kernel(signature)(double).py_func.__qualname__ for signature in ("f4(f4)", "f8(f8)"))
    assert first == second


def test_numba_still_lets_a_kernel_keep_its_helpers_to_itself(monkeypatch):
    """Otherwise a kernel could round differently when compiled and when loaded. It rests on private names."""
    monkeypatch.setattr("qspc.fit.jit.compilation._pending", {})
    # Its recursion keeps it from being inlined.
    fibonacci = helper(lambda n: n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2))

    def weak_functions(decorator):
        caller = decorator(lambda n: fibonacci(n))
        assert caller(10) == 55
        return re.findall("define linkonce_odr", caller.inspect_llvm(caller.signatures[0]))

    assert weak_functions(numba.njit)
    assert not weak_functions(kernel())


def test_training_gives_the_same_bits_whether_compiled_or_loaded(tmp_path):
    program = """
import numpy as np
from qspc.fit.train.reflections import Reflections, normalised
from qspc.fit.train.target import Loss
from qspc.fit.train.vector_target import VectorTarget
from qspc.progress import SILENT

rng = np.random.default_rng(0)
vector = rng.normal(size=32)
circuit = Reflections(np.array([[0, 1], [2, 3], [1, 4], [0, 3]]), normalised(rng.normal(size=(13, 2))))
target = VectorTarget(vector / np.linalg.norm(vector), SILENT, lambda: None)
print([target.train(circuit, 30, loss).axes.tobytes().hex() for loss in Loss])
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    compiled, loaded = (subprocess.check_output([sys.executable, "-c", program], env=environment) for _ in range(2))
    assert list(tmp_path.rglob("*.nbi"))
    assert compiled == loaded


def test_warming_the_cache_reaches_every_file_of_kernels():
    program = """
from qspc.fit.jit.compilation import pending_kernels
from qspc.fit.warm_cache import declare_all_kernels

declare_all_kernels()
print(*{kernel.py_func.__code__.co_filename for kernel in pending_kernels()}, sep="\\n")
"""
    reached = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    sources = Path(qspc.__file__).parent.rglob("*.py")
    declaring = {path.name for path in sources if re.search(r"jit\.compilation import .*\bkernel\b", path.read_text())}
    assert {Path(name).name for name in reached} == declaring


def test_a_warm_cache_has_every_kernel_that_jobs_use_and_no_other():
    program = """
import numpy as np
from numba.core import event

import qspc
from qspc.fit.jit.compilation import pending_kernels
from qspc.fit.warm_cache import declare_all_kernels

rng = np.random.default_rng(0)
with event.install_recorder("numba:compile") as compiled:
    for phase in 0, 1j:
        vector = rng.normal(size=32) + phase * rng.normal(size=32)
        qspc.compile(vector[:8], passes="er-aae(gates=9)")
        qspc.compile(vector, level=2)
        qspc.compile(vector, method="fit", basis="rx,rz,rzz")
        qspc.compile(vector[:16], max_2q=3, basis="rx,rz,rzz")
        sites = [rng.normal(size=(2, 2, 2)) + phase * rng.normal(size=(2, 2, 2)) for _ in range(17)]
        qspc.compile([sites[0][:1], *sites[1:-1], sites[-1][..., :1]], mps="lpr", max_2q=4)
declare_all_kernels()
print(len(compiled.buffer), *(kernel.__name__ for kernel in pending_kernels()))
"""
    subprocess.run([sys.executable, "-m", "qspc", "kernels"], check=True, capture_output=True)
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["0"]
