import subprocess
import sys

import numpy as np

FEW_FILES = "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)); from qspc.cli import main; main()"


def test_a_batch_ends_though_not_all_its_workers_can_start(tmp_path):
    np.save(tmp_path / "rows.npy", np.eye(2, 4))
    words = ["batch", "rows.npy", "-o", "out", "-j", "40"]
    ended = subprocess.run([sys.executable, "-c", FEW_FILES, *words], cwd=tmp_path, capture_output=True, timeout=120)
    assert ended.returncode == 0, ended.stderr
    assert len(list(tmp_path.glob("out/*.qasm"))) == 2
