"""Setting up the process that runs a command."""

import gc
import os
import re
import signal
import sys

from ..numerics.cores import memory_cap

INTERRUPTED = 130
# The libraries alone take nearly this much, in bytes.
_LEAST_MEMORY = 450_000_000
_M_ARENA_MAX = -8
_DENIED = "(?i)failed to map|cannot (map|allocate)|(new|worker) thread|bad_alloc|out of memory"


def _exit_on_signal(number: int, _frame: object) -> None:
    raise SystemExit(128 + number)


def _fill_closed_descriptors() -> None:
    """Otherwise the next file opened would take the number of a closed standard stream."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def prepare_for_memory_cap() -> None:
    """A cap counts memory that is only reserved, so the allocators are told to reserve little."""
    if (cap := memory_cap()) is None:
        return
    if cap < _LEAST_MEMORY:
        raise MemoryError
    import ctypes

    os.environ.update(ARROW_DEFAULT_MEMORY_POOL="system", MALLOC_ARENA_MAX="1")
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)  # the variable reaches only processes that start later
    # OpenBLAS spins or aborts if it cannot have its buffers, so it takes them before the data do.
    import numpy as np
    import scipy.special  # noqa: F401

    np.ones((256, 256)) @ np.ones((256, 256))


def lacks_memory(error: BaseException) -> bool:
    """Under a cap, the first thing to fail may be the loading of a library, or a new thread."""
    if isinstance(error, MemoryError) or (memory_cap() and re.search(_DENIED, str(error))):
        return True
    return error.__cause__ is not None and lacks_memory(error.__cause__)


def set_up() -> None:
    # Work is shared out by blocks of rows. BLAS threads on top of that only cost time, and
    # would make the last digits depend on the number of cores.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # Imports make over 100,000 objects and next to no garbage, and a search of them takes 60 ms.
    gc.set_threshold(250_000)
    _fill_closed_descriptors()
    for name in ("SIGTERM", "SIGHUP"):
        # Leaving by an exception removes temporary files. A signal that nohup ignores stays so.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _exit_on_signal)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def wind_down() -> None:
    """Nothing is left to clean up, so Ctrl-C may end the process and garbage may stay."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.freeze()
