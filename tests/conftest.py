import subprocess
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("quick")


@pytest.fixture
def run(tmp_path):
    """The real command, in a scratch folder."""

    def command(*words, **keywords):
        line = [sys.executable, "-m", "qspc", *map(str, words)]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, **keywords)

    return command


@pytest.fixture
def saved(tmp_path):
    """Saves a vector in the scratch folder and returns the file's name."""

    def save(vector, name="v.npy"):
        np.save(tmp_path / name, vector)
        return name

    return save
