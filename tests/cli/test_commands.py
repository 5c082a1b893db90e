"""What holds for every command."""

import subprocess
import sys

import click
import pytest

from towlab.cli.main import towlab as group
from towlab.lab.catalogue import KINDS, PROCEDURES

from support.commands import refusal, towlab, towlab_json

COMMANDS = group.list_commands(click.Context(group))


@pytest.mark.parametrize("name", COMMANDS)
def test_it_has_help(name):
    command = group.get_command(click.Context(group), name)
    assert command.help
    flags = [flag for parameter in command.params for flag in parameter.opts]
    assert len(flags) == len(set(flags))
    assert towlab(name, "--help").code == 0


@pytest.mark.parametrize("name", PROCEDURES)
def test_a_procedure_refuses_what_it_cannot_use_with_a_message(name, tmp_path):
    (tmp_path / "other.csv").write_text("colour,price\nred,3\nblue,4\n")
    (tmp_path / "empty.csv").write_text("")
    for file in ("missing.csv", "other.csv", "empty.csv"):
        assert refusal(name, tmp_path / file).startswith("Error: ")


def test_help_imports_nothing_heavy():
    code = "import sys, towlab.cli.main; print({'numpy', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_mistyped_command_or_setting_gets_its_mend(kept_campaign):
    assert "did you mean 'form-factor'" in refusal("formfactor")
    assert "--line: should be 'ittc57'" in refusal("resistance", kept_campaign, "--line", "x")
    assert "not a unit of length" in refusal("resistance", kept_campaign, "--length", "3kg")


@pytest.mark.parametrize("kind", KINDS)
def test_a_template_runs_at_once(kind, tmp_path):
    rig = towlab_json("init", tmp_path, "--template", kind)["rig"]
    (run,) = towlab_json(
        "record", tmp_path / "c.db", "--rig", rig, "--duration", 1, "--sim-speed", 5
    )["runs"]
    assert (run["kind"], run["status"]) == (kind, "complete")
    assert any(channel["samples"] for channel in run["channels"])
    assert "exists" in refusal("init", tmp_path)


def test_specimens_are_registered_and_a_dial_reading_is_typed(tmp_path):
    (tmp_path / "bars.csv").write_text("specimen;plate;thickness [mm]\nA1;A;7,5\n")
    path = tmp_path / "c.db"
    assert (
        towlab_json("register", path, tmp_path / "bars.csv")["subjects"]["A1"]["thickness"]
        == 0.0075
    )
    typed = ["--set", "energy=20ftlb", "--set", "temperature=-4F"]
    towlab_json("edit", path, "--new", "--kind", "charpy", "--subject", "A1", *typed)
    (run,) = towlab_json("runs", path)["runs"]
    assert run["details"] == pytest.approx({"energy": 27.11636, "temperature": -20})
    assert "did you mean 'shear'" in refusal("edit", path, "--run", 1, "--set", "sheer=4")


def test_sim_prints_loopback_ports():
    ports = towlab_json("sim", "--duration", 0.1)["ports"]
    assert len(ports) == 3
    assert all("127.0.0.1" in port for port in ports.values())
