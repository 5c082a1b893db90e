"""Run by the Python of a clean environment, outside the checkout, once the wheel is installed."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import towlab

root, installed = Path(__file__).resolve().parents[1], Path(towlab.__file__).parent
assert root not in installed.parents, "this is the checkout, not the wheel"

# setuptools drops in silence what it was not told of.
project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
missing = [
    file
    for package, folder in project["tool"]["setuptools"]["package-dir"].items()
    for file in (root / folder).rglob("*.*")
    if file.suffix != ".pyc"
    and not installed.joinpath(*package.split(".")[1:], file.relative_to(root / folder)).exists()
]
assert not missing, f"the wheel lacks {missing}"

command = Path(sys.executable).with_name("towlab")
demo = json.loads(subprocess.check_output([command, "demo", "--headless", "--json"]))
print(json.dumps(demo["recovered"]), "against", json.dumps(demo["truth"]))
found = demo["recovered"]["one_plus_k"]
assert abs(found["value"] - demo["truth"]["one_plus_k"]) < 0.02, "1+k was not recovered"
assert abs(demo["recovered"]["t27j"]["value"] - demo["truth"]["t27j"]) < 8, "nor was T27J"
offline = towlab.analyse("form-factor", demo["campaign"])["one_plus_k"]
assert offline == found, f"offline, the campaign gives {offline}"
print("The wheel is whole, and its demo recovers the truth.")
