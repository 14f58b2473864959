"""Examined transitions from a file of any kind."""

from pathlib import Path

from tampc_common.errors import InputError
from tampc_controller.learning.examination import Tell, examined
from tampc_controller.learning.transitions import Transitions
from tampc_controller.problem.system import System
from tampc_tools.datasets.csv_log import read_csv_log
from tampc_tools.datasets.npz import read_npz

_TEXT = (".csv", ".tsv", ".txt")
_BAG = (".mcap", ".db3", ".zst", ".zstd")
_ADVICE = {
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "is a spreadsheet; save its sheet as CSV"),
    ".npy": "does not say what its columns are; save them with np.savez as states and actions",
}


def load_transitions(path: Path, system: System, tell: Tell) -> Transitions:
    """Return the sound transitions in `path`, and `tell` what was left out, lost or assumed."""
    kind = "" if path.is_dir() else path.suffix.lower()

    def tell_of_file(note: str) -> None:
        tell(f"{path}: {note}")

    try:
        if kind in _ADVICE:
            raise InputError(_ADVICE[kind])
        if kind in _TEXT:
            log = read_csv_log(path, system, tell_of_file)
        elif kind == ".npz":
            log = read_npz(path, system)
        elif path.is_file() and kind not in _BAG:
            raise InputError(f"is not a bag, and its name ends in none of .npz, {', '.join(_TEXT)}")
        else:
            from tampc_tools.bags.training_data import read_bag_log  # slow to import

            log = read_bag_log(path, system, tell)
        return examined(log, system, tell_of_file)
    except InputError as error:
        if str(error.args[0]).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None
