"""A message as plain data, which can go to a topic or to a bag."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tampc_common.arrays import Array

Fields = dict[str, Any]  # by field name, without the header; a nested message is a dict again


def matrix_fields(rows: Array | Sequence[Array]) -> Fields:
    """Return those of a Matrix. Each row is flattened."""
    values = np.asarray(rows, dtype=np.float64)
    return {"rows": len(rows), "columns": values[:1].size, "values": values.ravel()}
