"""Print pip constraints that hold every dependency and extra to its declared minimum version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = {
    name: needs for name, needs in project["optional-dependencies"].items() if name not in ("test", "docs")
}
for requirement in sum(extras.values(), project["dependencies"]):
    if found := re.match(r"([\w-]+)>=([\d.]+)", requirement):
        print(f"{found[1]}=={found[2]}")
