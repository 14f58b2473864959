"""Process-wide settings for programs whose job is control. The library never calls this."""

import os
import sys


def configure_process() -> None:
    """Compute on one thread, and flush denormal numbers to zero.

    The matrices here are too small to gain from threads, and a far-away GP kernel value is a
    denormal, which many processors handle a hundred times more slowly. Flushing holds for the
    calling thread alone.
    """
    if "torch" not in sys.modules:
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ[name] = "1"
    import torch

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
