"""colcon runs the tests in the source folder, but builds the extensions elsewhere."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

if not any(ROOT.glob("esns_controller/_core*.so")):
    # The unbuilt sources would hide the installed package, here and in `python -m` children.
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]
    sys.path.append(str(ROOT))  # last, for `benchmarks`
    os.environ["PYTHONSAFEPATH"] = "1"
