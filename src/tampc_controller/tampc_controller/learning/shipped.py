"""The models that come with TAMPC. Finding one needs no torch."""

from pathlib import Path

from tampc_common.errors import InputError
from tampc_controller.problem.system import DATA

PAPER_MODELS = DATA / "models" / "paper"  # trained under a task's `conditions: paper`


def shipped_model(world: str, architecture: str) -> Path:
    """Return the file of the model that comes with TAMPC."""
    path = DATA / "models" / f"{world}-{architecture}.safetensors"
    if not path.exists():
        raise InputError(
            f"no {architecture} model comes with the {world} world; make one with 'tampc train'"
        )
    return path


def earlier_model(identity: str) -> Path | None:
    """Return the file of a model that came with an earlier release and has been replaced."""
    files = (DATA / "models" / "earlier").glob("*.safetensors")
    return next((path for path in files if path.stem == identity), None)
