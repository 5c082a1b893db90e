"""`python dev.py bench [NAME...]`: print the figures, and write them into docs/performance.md.

`python dev.py bench validation` writes docs/validation.md instead.
"""

import importlib
import os
import pkgutil
import platform
import re
import subprocess
import sys
from pathlib import Path

import benchmarks
from benchmarks.validation import page

DOCS = Path(__file__).resolve().parents[1] / "docs"
SHARED = Path(os.environ.get("TOWLAB_SHARED", DOCS.parents[1] / "shared"))
NAMES = [
    m.name for m in pkgutil.iter_modules(benchmarks.__path__) if m.name[0] != "_" and not m.ispkg
]
INTRODUCTION = """# Performance

`python dev.py bench` measures everything here and rewrites this page; `python dev.py bench NAME`
does one section. Speeds are ratios to a peer in the same run. The instruments are simulators.
"""


def section(name: str) -> str:
    module = importlib.import_module(f"benchmarks.{name}")
    title, _, method = (module.__doc__ or name).strip().partition("\n")
    verdicts = {True: "met", False: "**missed**", None: ""}
    rows = [f"| {m.name} | {m.value} | {m.target} | {verdicts[m.met]} |" for m in module.measure()]
    machine = (
        f"`{name}`, on {platform.system()} {platform.machine()} with {os.cpu_count()} cores "
        f"and Python {platform.python_version()}."
    )
    table = ["| | Measured | Target | |", "|---|---|---|---|", *rows]
    return "\n".join([f"## {title.rstrip('.')}", "", *table, "", method.strip(), "", machine, ""])


def measure(name: str) -> None:
    text = section(name)
    print(text, flush=True)
    path = DOCS / "performance.md"
    old = re.split(r"(?m)^(?=## )", path.read_text("utf-8"))[1:] if path.exists() else []
    sections = {re.findall(r"(?m)^`(\w+)`, on ", each)[-1]: each for each in old} | {name: text}
    kept = [sections[each].strip() + "\n" for each in NAMES if each in sections]
    path.write_text("\n".join([INTRODUCTION, *kept]), "utf-8")


def main(names: list[str]) -> None:
    if unknown := set(names) - {*NAMES, "validation"}:
        sys.exit(f"No benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}, validation.")
    if names == ["validation"]:
        if not SHARED.is_dir():
            sys.exit(f"Validation needs the reference data in {SHARED}, or in $TOWLAB_SHARED.")
        (DOCS / "validation.md").write_text(text := page(SHARED), "utf-8")
        print(text)
    elif len(names) == 1:
        measure(names[0])
    else:  # a process each, so that none inherits another's memory or imports
        codes = [subprocess.call([sys.executable, "-m", "benchmarks", n]) for n in names or NAMES]
        sys.exit(any(codes))


if __name__ == "__main__":
    main(sys.argv[1:])
