"""Tunes the C allocator for a process that makes and drops many large arrays."""

import sys

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3
"""The numbers of glibc's options, from malloc.h."""

_MEBIBYTE = 1 << 20


def keep_freed_memory() -> None:
    """By default glibc hands each large array back to the system, and the next one pays a fault for each page."""
    if sys.platform != "linux":
        return
    import ctypes

    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 * _MEBIBYTE)
        mallopt(_M_TRIM_THRESHOLD, 256 * _MEBIBYTE)
        mallopt(_M_TOP_PAD, 16 * _MEBIBYTE)
