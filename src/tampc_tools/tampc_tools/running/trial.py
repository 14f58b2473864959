"""Everything that decides an episode: a task, a method, a seed and a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from tampc_common.errors import InputError
from tampc_common.files import find_yaml, read_yaml
from tampc_common.schema import Count, Schema, format_version
from tampc_controller.learning.shipped import PAPER_MODELS
from tampc_controller.problem.episode import Episode
from tampc_controller.problem.system import DATA
from tampc_controller.settings.method_files import load_settings
from tampc_controller.settings.schema import Settings
from tampc_sim.task import AnyTask, Task, load_task, task_source
from tampc_tools.views.browser.port import PATIENCE

_BUILT_IN_METHODS = DATA / "methods"
_TUNING_FILE = Path(__file__).parents[1] / "data" / "tuning.yaml"


class _Tuning(Schema):
    format: Annotated[Count, format_version(1)]
    tasks: dict[str, dict[str, dict[str, Any]]]  # by task name, method and dotted setting


@dataclass(frozen=True)
class View:
    """How a trial is to be watched in the browser."""

    port: int
    pace: float = 0.15  # the least time between moves, s
    patience: float = PATIENCE
    on_ready: Callable[[], None] = lambda: None  # when the page is served
    on_ending: Callable[[Episode], None] | None = None  # of the task; if given, the view stays up


@dataclass(frozen=True)
class Trial:
    """One episode to be run, in one process or through the graph."""

    task_source: str  # a built-in name or an absolute path, so that any process can load the task
    task: AnyTask
    method: str  # likewise
    seed: int
    model: Path | None  # None for the model that comes with the method
    overrides: dict[str, Any]  # of the method's settings, by dotted name
    memory: Path | None = None  # read if it exists, and written at the end
    record: Path | None = None  # the bag to make
    view: View | None = None

    @classmethod
    def load(
        cls,
        task: str | Path,
        method: str,
        seed: int,
        model: Path | None = None,
        memory: Path | None = None,
        record: Path | None = None,
        *,
        task_keys: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> Self:
        """Read the task and its published tuning, and check them with the method's settings.

        `task_keys` and `settings` replace those of the files.
        """
        loaded = load_task(task)
        if task_keys:
            keys = loaded.model_dump(exclude_unset=True) | dict(task_keys)
            loaded = type(loaded).parse(keys, f"{task} with --set-task")
        file = find_yaml(method, _BUILT_IN_METHODS, "method")
        method = file.stem if file.parent == _BUILT_IN_METHODS else str(file.absolute())
        tuning = _Tuning.parse(read_yaml(_TUNING_FILE), _TUNING_FILE)
        overrides = tuning.tasks.get(loaded.name, {}).get(method, {}) | dict(settings or {})
        chosen = load_settings(method, loaded.world, overrides)
        if model and not model.is_file():
            raise InputError(f"{model}: no such model file")
        model = model.absolute() if model else _model_for_conditions(loaded, chosen)
        return cls(
            task_source(task),
            loaded,
            method,
            seed,
            model,
            overrides,
            memory and memory.absolute(),
            record and record.absolute(),
        )


def _model_for_conditions(task: AnyTask, settings: Settings) -> Path | None:
    """Return the model that was trained under the task's conditions, if they have their own.

    SAC keeps the plain one, in whose units its policy was trained.
    """
    if not isinstance(task, Task) or task.conditions == "plain" or settings.controller == "sac":
        return None
    path = PAPER_MODELS / f"{task.world}-{settings.architecture}.safetensors"
    return path if path.exists() else None
