"""Print pip constraints that hold every dependency and extra to its declared minimum version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
del extras["test"], extras["docs"]
for requirement in sum(extras.values(), project["dependencies"]):
    if found := re.match(r"([\w-]+)>=([\d.]+)", requirement):
        print(f"{found[1]}=={found[2]}")
