"""Each page's commands and examples are run, top to bottom, in a folder of its own.

The folder holds `examples/`, and a simulated `campaign.db`.
"""

import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

from towlab.daq.details import DETAILS
from towlab.daq.particulars import FACILITIES, SUBJECTS
from towlab.daq.rig import ChannelTable, RunTable, Simulation, Trigger, load_rig

from support.commands import towlab

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(sh|python|toml)\n(.*?)^```", page.read_text(encoding="utf-8"))


def run_line(line):
    words = shlex.split(line, comments=True)
    if not words or words[0] in ("python", "pip"):  # set-up, which CI itself does
        return
    assert words[0] == "towlab"
    ran = towlab(*words[1:])
    assert ran.code == (1 if "# exits 1" in line else 0), f"{line}\n{ran.err}"


def check_toml(text):
    """A block that begins with a comment naming a file is saved as that file."""
    name = re.match(r"# ([\w./-]+\.toml)\n", text)
    path = Path(name[1] if name else "example.toml")
    path.write_text(text, encoding="utf-8")
    if {"instruments", "channels"} <= set(tomllib.loads(text)):
        assert load_rig(path).channels


# The example driver has its own test, in tests/instruments.
RUNNABLE = [page for page in PAGES if blocks(page) and page.name != "writing-a-driver.md"]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_what_a_page_shows_works(page, kept_campaign, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    kept_campaign.rename(tmp_path / "campaign.db")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
        elif language == "toml":
            check_toml(text)
        else:
            for line in text.replace("\\\n", " ").splitlines():
                run_line(line)


def test_the_command_reference_is_fresh():
    reference = runpy.run_path(str(ROOT / "docs/reference.py"))
    assert reference["PAGE"].read_text(encoding="utf-8") == reference["page"]()


def test_every_rig_key_and_run_detail_is_described():
    text = (ROOT / "docs/rig-file.md").read_text(encoding="utf-8")
    models = [ChannelTable, RunTable, Trigger, Simulation, *SUBJECTS.values(), *FACILITIES.values()]
    keys = {key for model in models for key in model.model_fields} - {"trigger"}
    assert {key for key in keys if f"`{key}`" not in text} == set()
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert {key for key in DETAILS if f"`{key}`" not in manual} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
