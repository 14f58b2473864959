"""Reading files as people save them, and writing them whole or not at all."""

import codecs
import json
import os
import re
import shutil
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from tampc_common.errors import InputError, suggest

MAX_YAML_BYTES = 1_000_000

_INT, _FLOAT = "tag:yaml.org,2002:int", "tag:yaml.org,2002:float"
_ADVICE = {r"'\t'": "; use spaces, not tabs", "'`'": "; remove the lines of backticks"}

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class _Loader(yaml.SafeLoader):
    """Safe YAML that reads numbers as people mean them, and refuses a key given twice.

    `1e-3` is a number, `0500` is five hundred, and `1:30` is text.
    """

    def construct_number(self, node: yaml.ScalarNode) -> int | float | str:
        """Return the value of a scalar that YAML 1.1 would read in base 8 or 60, or of another."""
        text = self.construct_scalar(node)
        if ":" in text:
            return text
        if node.tag == _FLOAT:
            return self.construct_yaml_float(node)
        digits = text.replace("_", "")
        return int(digits) if digits.lstrip("+-").isdecimal() else self.construct_yaml_int(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.add_constructor(_INT, _Loader.construct_number)
_Loader.add_constructor(_FLOAT, _Loader.construct_number)
_Loader.add_implicit_resolver(_INT, re.compile(r"^[-+]?0[0-9]+$"), list("-+0"))
_Loader.add_implicit_resolver(
    _FLOAT,
    re.compile(r"^[-+]?((\d+\.?\d*|\.\d+)[eE][-+]?\d+|\.\d+)$"),
    list("-+0123456789."),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit  # a pipe's size shows as 0
            content = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit / 1e6:g} MB")
    return content


def unicode_encoding(content: bytes) -> str:
    """Return the codec that a text's byte order mark names, or else UTF-8's."""
    return next((name for mark, name in _ENCODINGS if content.startswith(mark)), "utf-8-sig")


def parse_yaml(text: str, source: object) -> Any:
    """Return the value that `text` spells, or raise an InputError that begins with `source`."""
    try:
        return yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _Loader)  # as pasted from a page
    except yaml.MarkedYAMLError as error:
        place = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        advice = next((each for sign, each in _ADVICE.items() if sign in str(error.problem)), "")
        raise InputError(f"{source}: {place}not valid YAML: {error.problem}{advice}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """Return the mapping in a YAML file, which may be UTF-8, or UTF-16 or 32 with a mark."""
    content = read_bytes(path, MAX_YAML_BYTES)
    try:
        data = parse_yaml(content.decode(unicode_encoding(content)), path)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not Unicode text; save it as UTF-8") from None
    if not isinstance(data, dict):
        found = "is empty" if data is None else f"holds a {type(data).__name__}"
        raise InputError(f"{path}: expected lines of 'key: value', but the file {found}")
    return data


def find_yaml(name: str | Path, folder: Path, kind: str) -> Path:
    """Return the built-in file in `folder` that is called `name`, or else `name` as a path.

    Built-in names ignore case, and `_` may stand for `-`.
    """
    built_in = {path.stem: path for path in folder.glob("*.yaml")}
    key = str(name).strip().lower().replace("_", "-")
    if key in built_in:
        return built_in[key]
    path = Path(os.path.expanduser(name))
    if os.path.exists(path):
        return path
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: no such {kind} file")
    raise InputError(f"unknown {kind} '{name}': {suggest(key, built_in)}")


def check_writable(path: Path) -> None:
    """Refuse an output path now, so that no work is lost to it later."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give the name of a file")
    if _is_stream(path):
        return
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written, as {folder} is not a writable folder")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block ends without error.

    A file that is replaced keeps its permissions, and its owner and group where that is allowed.
    """
    check_writable(path)
    try:
        if _is_stream(path):
            yield path
        else:
            with _replacing(path.resolve()) as scratch:
                yield scratch
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _is_stream(path: Path) -> bool:
    """Return whether `path` is a pipe or a device, which must not be replaced."""
    return path.exists() and not path.is_file()


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    scratch = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists():
            scratch.touch(mode=0o600)  # as the file may be private
        yield scratch
        with scratch.open("rb") as file:
            os.fsync(file.fileno())
        if target.exists():
            old = target.stat()
            for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError):
                    os.chown(scratch, owner, group)
            with suppress(PermissionError):  # as from a file system that has no permissions
                shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_json(path: Path, content: Mapping[str, object]) -> None:
    """Write `content` whole or not at all."""
    with written_whole(path) as scratch:
        scratch.write_text(json.dumps(content, allow_nan=False) + "\n", encoding="utf-8")
