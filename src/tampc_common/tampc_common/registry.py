"""Parts that a file or a message chooses by name."""

from typing import NoReturn, TypeVar

from tampc_common.errors import InputError, suggest

Part = TypeVar("Part")


class Registry(dict[str, Part]):
    """The known parts of one `kind`. Asking for another is an InputError that lists them."""

    def __init__(self, kind: str, **parts: Part) -> None:
        super().__init__(parts)
        self._kind = kind

    def __missing__(self, name: str) -> NoReturn:
        raise InputError(f"unknown {self._kind} '{name}': {suggest(name, self)}")
