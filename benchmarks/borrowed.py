"""What the benchmarks take from the tests: shapes, independent answers, and where the corpus is."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

import genz  # noqa: E402
import oracles  # noqa: E402
import shapes  # noqa: E402
import third_party  # noqa: E402

__all__ = ["genz", "oracles", "shapes", "third_party"]
