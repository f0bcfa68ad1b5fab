"""Compiles numba kernels on first need, and keeps them on disk wherever that is possible.

    @kernel("f8(f8[::1])")
    def total(values: Array) -> float: ...

    ensure_compiled(progress, total)

This module and `packets.py` use names that numba does not publish, so pyproject.toml holds numba below the first
version that is untested. To raise that ceiling, run tests/fit on the new version.
"""

import os
import stat
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from qspc.fit.jit.sources import source_digest
from qspc.progress import SILENT, Progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
_NOTE = "Compiling numerical kernels that are not in the cache yet; `qspc kernels` does that for every kind of job."
_NOTE_WITHOUT_CACHE = "Compiling numerical kernels; set NUMBA_CACHE_DIR to a writable folder to keep them."

_pending: dict[Any, tuple[str, ...]] = {}
_lock = threading.RLock()


class _SealedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A kernel's machine code, which calls only its own copies of the helpers.

    Numba leaves those copies weak, so the first that a process has met would win: after compiling that is the helper
    as it was optimised alone, and after loading it is the kernel's copy. The two round differently.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "linkonce_odr":
                function.linkage = "internal"


class _SealingCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, target_context: Any, _: Any, *rest: Any) -> None:
        library = _SealedLibrary(target_context.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing_context, target_context, library, *rest)


def helper(function: Function) -> Function:
    """Mark a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def kernel(*signatures: str) -> Callable[[Function], Function]:
    """Mark a function that Python calls, after `ensure_compiled`. It runs without the GIL."""

    def decorate(function: Function) -> Function:
        # Numba watches only the kernel's own file, but it names the cache files after the function.
        function.__qualname__ = f"{function.__name__}_{source_digest(function.__module__)}"
        dispatcher = numba.njit(no_cfunc_wrapper=True, pipeline_class=_SealingCompiler, **_OPTIONS)(function)
        _pending[dispatcher] = signatures
        return cast(Function, dispatcher)

    return decorate


def ensure_compiled(progress: Progress, *kernels: Callable[..., Any]) -> None:
    """Load the kernels from disk, or compile them and say so. Cheap when repeated, and thread-safe."""
    with _lock:
        missing: list[Any] = [dispatcher for dispatcher in dict.fromkeys(kernels) if dispatcher in _pending]
        if not missing:
            return
        folders = [_enable_cache(dispatcher) for dispatcher in missing]
        announcer = _Announcer(progress, _NOTE if folders[0] else _NOTE_WITHOUT_CACHE)
        with (
            progress.task("preparing kernels"),
            _exclusive(folders[0]),
            event.install_listener("numba:compile", announcer),
        ):
            for dispatcher in missing:
                for signature in _pending[dispatcher]:
                    if not _load(dispatcher, signature):
                        _compile(dispatcher, signature)
                dispatcher.disable_compile()
                del _pending[dispatcher]


def pending_kernels() -> list[Callable[..., Any]]:
    """The kernels of all imported modules that this process has neither loaded nor compiled."""
    with _lock:
        return list(_pending)


def cache_folder(dispatcher: Any) -> Path | None:
    """Where a kernel is kept, once `ensure_compiled` has had it."""
    path = dispatcher.stats.cache_path
    return Path(path) if path else None


def _load(dispatcher: Any, signature: str) -> bool:
    """Take a kernel from the cache, and tell whether that worked. After any failure, `_compile` goes numba's own way.

    That way first imports numba's whole compiler, which would be an eighth of `--max-2q 100` on 10 qubits.
    """
    with suppress(Exception), global_compiler_lock:
        rtsys.initialize(dispatcher.targetctx)
        if (result := dispatcher._cache._load_overload(signature, dispatcher.targetctx)) is not None:
            dispatcher.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
            dispatcher.add_overload(result)
            return True
    return False


def _compile(dispatcher: Any, signature: str) -> None:
    try:
        dispatcher.compile(signature)
    except Exception:
        # A damaged cache or a full disk must not stop the work. A fault in the kernel is raised again below.
        with suppress(OSError):
            dispatcher._cache.flush()
        dispatcher._cache.disable()
        dispatcher.compile(signature)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Passes on a note when numba starts to compile, which it does only after a cache miss. A process gives one."""

    _has_spoken = False

    def __init__(self, progress: Progress, message: str) -> None:
        self._progress, self._message = progress, message

    def on_start(self, _: object) -> None:
        if not _Announcer._has_spoken and self._progress is not SILENT:
            _Announcer._has_spoken = True
            self._progress.note(self._message)

    def on_end(self, _: object) -> None:
        pass


def _enable_cache(dispatcher: Any) -> Path | None:
    """Turn on numba's cache (`cache=True`) and return its folder, or None if nowhere is writable."""
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        # Neither the install nor the home folder is writable.
        configured = numba.config.CACHE_DIR
        try:
            numba.config.CACHE_DIR = str(_private_temporary_folder())
            dispatcher.enable_caching()
        except (OSError, RuntimeError):
            return None
        finally:
            numba.config.CACHE_DIR = configured
    return Path(dispatcher.stats.cache_path)


def _private_temporary_folder() -> Path:
    """A lasting folder that no other user can write to, since the cache holds code."""
    if sys.platform == "win32":
        return Path(tempfile.gettempdir(), "qspc-kernels")
    folder = Path(tempfile.gettempdir(), f"qspc-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder


@contextmanager
def _exclusive(folder: Path | None) -> Iterator[None]:
    """Let one process compile while the others wait for its result. Without file locks, each compiles."""
    with ExitStack() as stack:
        if folder and sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(stack.enter_context((folder / "kernels.lock").open("a")), fcntl.LOCK_EX)
        yield
