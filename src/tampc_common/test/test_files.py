import errno
import os
import stat

import pytest

from tampc_common.files import MAX_YAML_BYTES, find_yaml, read_yaml, written_whole


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my file.yaml"


def write_whole(path, text, error=None):
    with written_whole(path) as scratch:
        scratch.write_text(text)
        if error:
            raise error


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_yaml_is_read_with_any_byte_order_mark_and_windows_line_ends(path, encoding):
    path.write_bytes("\ufeffname: Süd\r\nsize: 2\r\n".encode(encoding))
    assert read_yaml(path) == {"name": "Süd", "size": 2}


def test_numbers_are_read_as_people_write_them(path):
    path.write_text("values: [1e-3, -2E4, 1.5e3, -.5, 1e]")
    assert read_yaml(path) == {"values": [0.001, -20000, 1500, -0.5, "1e"]}


def test_no_number_is_read_in_base_8_or_60(path):
    path.write_text("values: [0500, -010, 089, 0, 0x10, 1_000, 01.5, 1:30, 1:30.5]")
    assert read_yaml(path) == {"values": [500, -10, 89, 0, 16, 1000, 1.5, "1:30", "1:30.5"]}


def test_a_tab_is_named_with_its_cure(path, refusal):
    path.write_text("a:\n\tb: 2")
    assert refusal(read_yaml, path).endswith("; use spaces, not tabs")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "expected lines of 'key: value', but the file is empty"),
        (b"- 1", "expected lines of 'key: value', but the file holds a list"),
        (b"a: 1\nb: 2\na: 3", "line 3: not valid YAML: the key 'a' is given twice"),
        (b"a: 1\n\tb: 2", "line 2: not valid YAML: "),
        (b"a: 1\nb: S\xfcd", "line 2 is not Unicode text; save it as UTF-8"),
        (b"a: !!python/tuple [1]", "line 1: not valid YAML: could not determine a constructor"),
        (b"a: 2020-13-45", "not valid YAML: month must be in 1..12"),
        (b"a: \x00", "not valid YAML: unacceptable character"),
    ],
)
def test_bad_yaml_gets_one_line_that_names_the_file(path, refusal, content, message):
    path.write_bytes(content)
    found = refusal(read_yaml, path)
    assert found.startswith(f"{path}: {message}")
    assert "\n" not in found


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(path, refusal):
    assert refusal(read_yaml, path) == f"{path}: cannot be read: No such file or directory"
    assert refusal(read_yaml, path.parent) == f"{path.parent}: cannot be read: Is a directory"
    path.write_bytes(b"#" * (MAX_YAML_BYTES + 1))
    assert refusal(read_yaml, path) == f"{path}: is larger than the limit of 1 MB"


def test_a_file_is_found_by_a_loosely_written_name_or_by_its_path(tmp_path, monkeypatch):
    (built_in := tmp_path / "peg-u.yaml").touch()
    (own := tmp_path / "own.yml").touch()
    monkeypatch.setenv("HOME", str(tmp_path))
    assert find_yaml(" Peg_U", tmp_path, "task") == built_in
    assert find_yaml("~/own.yml", tmp_path, "task") == own


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("blok", "unknown task 'blok': did you mean 'block'?"),
        ("zzz", "unknown task 'zzz': choose from block, peg"),
        ("lost.yaml", "lost.yaml: no such task file"),
        ("lost/peg", "lost/peg: no such task file"),
    ],
)
def test_an_unknown_name_gets_a_suggestion(tmp_path, refusal, name, message):
    for built_in in ("peg", "block"):
        (tmp_path / f"{built_in}.yaml").touch()
    assert refusal(find_yaml, name, tmp_path, "task") == message


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    path = tmp_path / "new" / "folder" / "out.txt"
    with written_whole(path) as scratch:
        scratch.write_text("all")
        assert not path.exists()
    assert (path.read_text(), list(path.parent.iterdir())) == ("all", [path])


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(path):
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_whole(path, "half", KeyboardInterrupt())
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


def test_a_full_disk_is_reported_with_the_name_of_the_file(path, refusal):
    message = refusal(write_whole, path, "half", OSError(errno.ENOSPC, "No space left"))
    assert message == f"{path}: cannot be written: No space left"
    assert list(path.parent.iterdir()) == []


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_permissions_and_is_private_meanwhile(path, mode):
    path.touch()
    path.chmod(mode)
    with written_whole(path) as scratch:
        scratch.write_text("new")
        assert stat.S_IMODE(scratch.stat().st_mode) == 0o600
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


def test_a_link_is_written_through(path):
    (link := path.with_name("link")).symlink_to(path)
    write_whole(link, "new")
    assert (link.is_symlink(), path.read_text()) == (True, "new")


def test_a_pipe_is_not_replaced(path):
    os.mkfifo(path)
    with written_whole(path) as scratch:
        assert scratch == path
    assert stat.S_ISFIFO(path.stat().st_mode)


def test_an_impossible_output_path_is_refused(path, refusal):
    path.touch()
    assert refusal(write_whole, path.parent, "") == (
        f"{path.parent}: is a folder; give the name of a file"
    )
    assert refusal(write_whole, path / "out", "") == (
        f"{path / 'out'}: cannot be written, as {path} is not a writable folder"
    )


def test_a_no_break_space_is_a_space(tmp_path):
    (tmp_path / "a.yaml").write_text("a:\u00a01\nb: 2", encoding="utf-8")
    assert read_yaml(tmp_path / "a.yaml") == {"a": 1, "b": 2}
