"""Point the CMake files of the ROS wheels at this interpreter's headers.

They name the Python and NumPy include folders of the machine that built the wheels, and CMake
stops on a folder that does not exist.
"""

import re
import sys
import sysconfig
from pathlib import Path

import numpy as np

INCLUDE_FOLDERS = {
    re.compile(r'(?<=[";])/[^";\n]*/include/python3\.\d+(?=[";])'): sysconfig.get_path("include"),
    re.compile(r'(?<=[";])/[^";\n]*/numpy/_?core/include(?=[";])'): np.get_include(),
}


def main() -> None:
    """Rewrite the files in place; a second run changes nothing."""
    for path in Path(sys.prefix, "share").rglob("*.cmake"):
        repaired = original = path.read_text(encoding="utf-8")
        for pattern, folder in INCLUDE_FOLDERS.items():
            repaired = pattern.sub(folder, repaired)
        if repaired != original:
            path.write_text(repaired, encoding="utf-8")


if __name__ == "__main__":
    main()
