"""Runs a command under a time limit, and measures its wall time and peak memory.

On Linux a process inherits its parent's peak memory, so the command is started by a small launcher: this file.
"""

import os
import signal
import sys
import time
from collections.abc import Mapping
from typing import NamedTuple

_BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024


class Usage(NamedTuple):
    exit_code: int
    seconds: float
    mebibytes: float
    timed_out: bool
    last_message: str


def run(command: list[str], limit: float, environment: Mapping[str, str] | None = None) -> Usage:
    import subprocess

    launcher = [sys.executable, "-I", "-S", __file__, str(limit), *command]
    finished = subprocess.run(launcher, env=environment, capture_output=True, text=True, errors="replace", check=True)
    code, seconds, peak = finished.stdout.split()
    timed_out = int(code) == -signal.SIGKILL and float(seconds) >= limit
    message = finished.stderr.strip().rpartition("\n")[2]
    return Usage(int(code), float(seconds), int(peak) * _BYTES_PER_UNIT / 2**20, timed_out, message)


def _launch(limit: float, command: list[str]) -> None:
    start = time.perf_counter()
    child = os.posix_spawn(command[0], command, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
    signal.setitimer(signal.ITIMER_REAL, limit)
    _, status, usage = os.wait4(child, 0)
    signal.setitimer(signal.ITIMER_REAL, 0)
    print(os.waitstatus_to_exitcode(status), time.perf_counter() - start, usage.ru_maxrss)


if __name__ == "__main__":
    _launch(float(sys.argv[1]), sys.argv[2:])
