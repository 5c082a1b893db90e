"""Set up a virtual environment from the pinned versions, then run a task in it.

python dev.py demo [--headless]   a simulated tank day
python dev.py test [ARGS]         pytest
python dev.py check               ruff, mypy --strict and import-linter
python dev.py wheel               build the wheel and run its demo outside the checkout
python dev.py bench [NAME...]     benchmarks, beside their peers
python dev.py towlab ARGS         the towlab command
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PINS = ROOT / "constraints.txt"
VENV = ROOT / ".venv"


def run(*command: str | Path, cwd: Path = ROOT) -> None:
    if code := subprocess.call(command, cwd=cwd):
        sys.exit(code)


def tool(name: str, environment: Path = VENV) -> Path:
    return environment / ("Scripts" if os.name == "nt" else "bin") / name


def install(environment: Path, *what: str | Path) -> None:
    if not shutil.which(tool("pip", environment)):
        venv.create(environment, with_pip=True)
    run(tool("python", environment), "-m", "pip", "install", "--quiet", "-c", PINS, *what)


def prepare(name: str, *what: str) -> None:
    """Install once, and again only after the pins or the project's metadata change."""
    digest = hashlib.sha256(PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"{name}.stamp"
    if not stamp.exists() or stamp.read_text() != digest:
        print("Installing the pinned packages into .venv ...", file=sys.stderr)
        install(VENV, *what)
        stamp.write_text(digest)


def check() -> None:
    run(tool("ruff"), "check", ".")
    run(tool("ruff"), "format", "--check", ".")
    # mypy and import-linter cannot follow setuptools' mapping, so they get a nested copy.
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name)
        for package, folder in project["tool"]["setuptools"]["package-dir"].items():
            shutil.copytree(ROOT / folder, tree.joinpath(*package.split(".")))
        shutil.copy(ROOT / "pyproject.toml", tree)
        run(tool("mypy"), "--cache-dir", ROOT / ".mypy_cache", "-p", "towlab", cwd=tree)
        run(tool("lint-imports"), "--no-cache", cwd=tree)


def wheel() -> None:
    with tempfile.TemporaryDirectory() as name:
        away = Path(name)
        run(tool("python"), "-m", "build", "--quiet", "--outdir", away, ROOT, cwd=away)
        install(away / "env", *away.glob("*.whl"))
        run(tool("python", away / "env"), ROOT / ".ci" / "check_wheel.py", cwd=away)


def main(task: str = "", *args: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("towlab needs Python 3.11 or later.")
    if task in ("demo", "towlab"):
        prepare("run", "-e", ".")
        run(tool("towlab"), *([task] if task == "demo" else []), *args, cwd=Path.cwd())
        return
    if task not in ("test", "check", "wheel", "bench"):
        sys.exit(__doc__)
    prepare("dev", "-e", ".[dev]")
    if task == "test":
        run(tool("pytest"), *(args or ["-n", "auto"]))
    elif task == "bench":
        prepare("bench", "-r", "benchmarks/requirements.txt")
        run(tool("python"), "-m", "benchmarks", *args)
    elif task == "check":
        check()
    else:
        wheel()


if __name__ == "__main__":
    main(*sys.argv[1:])
