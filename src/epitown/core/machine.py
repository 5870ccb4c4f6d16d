"""The cores and memory that this process can use."""

import contextlib
import ctypes
import os
from pathlib import Path

import psutil

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def cores() -> int:
    """The number of cores that this process is allowed to run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def free_bytes() -> int:
    """The memory that this process may still take, within a container's limit and `ulimit -v`."""
    process = psutil.Process()
    used = process.memory_info()
    headroom = [psutil.virtual_memory().available]
    for name in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            headroom.append(int(Path(name).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS"):
        soft_limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if soft_limit > 0:
            headroom.append(soft_limit - used.vms)
    return max(int(min(headroom)), 0)


def release_memory() -> None:
    """Hands freed memory back. The GNU C library otherwise keeps what lies between arrays still in use."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
