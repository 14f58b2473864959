"""A table in a text file, as people and spreadsheets save it."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from tampc_common.errors import InputError
from tampc_common.files import read_bytes, unicode_encoding

MAX_BYTES = 500_000_000

_DELIMITERS = ",;\t| "
_LINES_ABOVE = 200  # the most that titles and notes may take before the header
_UNIT = re.compile(r"(.+?)\s*[(\[](\D*)[)\]]")


def folded(name: str) -> str:
    """Return a name without what does not tell it from another: case, spaces and composition."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as "x (m)". One without a unit is all name."""
    match = _UNIT.fullmatch(heading.strip())
    return (match[1], match[2]) if match else (heading.strip(), "")


class Table:
    """A file whose header is the line that, with some delimiter, has the most of `names`.

    Attributes:
        header: The headings.
        header_line: Where they are, counted from 1.
    """

    def __init__(self, path: Path, names: Collection[str], max_lines: int) -> None:
        self._content = read_bytes(path, MAX_BYTES)
        self._encoding = unicode_encoding(self._content)
        if (lines := max(map(self._content.count, (b"\n", b"\r")))) > max_lines + _LINES_ABOVE:
            raise InputError(
                f"{lines:,} lines are over the limit of {max_lines:,}; train on a part of them"
            )
        if self._content.startswith(b"PK\x03\x04"):
            raise InputError("is a spreadsheet or an archive, not text; save it as CSV")
        try:
            self._content.decode(self._encoding)
        except UnicodeDecodeError:
            if self._encoding == "utf-8-sig":
                self._encoding = "cp1252"  # what Excel calls CSV
        wanted = set(map(folded, names))
        candidates = [
            (number, delimiter, _headings(line, delimiter))
            for number, line in enumerate(islice(self._lines(), _LINES_ABOVE), start=1)
            for delimiter in _DELIMITERS
            if line.strip()
        ]
        if not candidates:
            raise InputError("is empty")

        def merit(candidate: tuple[int, str, list[str]]) -> tuple[int, bool, bool]:
            _, delimiter, headings = candidate
            found = {folded(name) for each in headings for name in (each, name_and_unit(each)[0])}
            return len(found & wanted), delimiter != " ", len(headings) > 1

        self.header_line, self._delimiter, self.header = max(candidates, key=merit)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line and as many cells as the header has, but no blank or comment."""
        lines = islice(self._lines(), self.header_line, None)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        width, line = len(self.header), self.header_line + 1
        try:
            for cells in reader:
                if any(map(str.strip, cells)) and not _is_comment(cells):
                    if len(cells) > width and any(map(str.strip, cells[width:])):
                        raise InputError(
                            f"line {line} has {len(cells)} cells, but the header has {width}; "
                            f"a cell with a {self._delimiter!r} in it needs quotes"
                        )
                    yield line, cells[:width] + [""] * (width - len(cells))
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"line {line}: a quote is not closed properly ({error})") from None

    def _lines(self) -> Iterator[str]:
        text = io.TextIOWrapper(io.BytesIO(self._content), self._encoding, errors="replace")
        return (line.replace("\0", "").rstrip(" \n") + "\n" for line in text)


def _headings(line: str, delimiter: str) -> list[str]:
    """Split a line, which NumPy and others begin with a comment sign if it is the header."""
    text = re.sub(r"^[#%]\s*", "", line[: csv.field_size_limit()])
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_comment(cells: list[str]) -> bool:
    """Tell a comment or a code fence from a row that begins with an error such as #N/A."""
    return cells[0].startswith(("#", "```")) and not re.match(r"#(#|[A-Z])", cells[0])
