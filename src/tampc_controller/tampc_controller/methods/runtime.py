"""How torch computes: set for good by our own programs, and only for a while in a user's."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


def configure_process() -> None:
    """Compute on one thread, and flush denormal numbers to zero.

    The matrices here are too small to gain from threads, and a far-away GP kernel value is a
    denormal, which many processors handle a hundred times more slowly. Flushing holds for the
    calling thread alone.
    """
    if "torch" not in sys.modules:
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ[name] = "1"
    import numpy as np
    import torch

    for kind in (np.float32, np.float64):
        np.finfo(kind)  # NumPy 1 works these out once, and warns if denormals are flushed by then
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    # Importing gpytorch raises this from torch 2.14 on, and a user can do nothing about it.
    warnings.filterwarnings("ignore", "`torch.jit.script` is deprecated", FutureWarning)


@contextmanager
def one_thread() -> Iterator[None]:
    """Have torch use one thread meanwhile. On a busy machine, more are many times slower."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
