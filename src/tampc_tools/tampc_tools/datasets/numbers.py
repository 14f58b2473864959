"""Numbers as people and spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata

MARKS = (".", ",")

_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")
_SIGNED = re.compile(r"\((?P<a>[^-+]*)\)|(?P<b>[^-+]*)-")  # as accountants write a negative
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?=\{mark}?\d)([1-9]\d{{0,2}}([{group}' ]\d{{3}})+|\d*)(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (MARKS, MARKS[::-1])
}


def readings(cell: str) -> dict[str, float]:
    """Return the value of a cell under each decimal mark that it fits; "1,234" fits both."""
    text = unicodedata.normalize("NFKC", cell).translate(_DASHES).strip().removeprefix("'")
    if negative := _SIGNED.fullmatch(text):
        text = f"-{negative['a'] or negative['b']}"
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def number(cell: str, mark: str) -> float:
    """Return the value of a cell in a column whose decimal mark is `mark`, or else NaN."""
    if mark == "." or "." not in cell:
        try:
            return float(cell.replace(mark, "."))
        except ValueError:
            pass
    values = readings(cell)
    return values.get(mark, next(iter(values.values()), math.nan))
