"""What every later release must keep. Add to these; never change them."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import towlab
from towlab.daq.rig import load_rig
from towlab.daq.store.campaign import Campaign

from support.commands import towlab_json

DATA = Path(__file__).parent / "data"


def test_a_campaign_of_format_1_opens_whole(kept_campaign):
    expected = json.loads((DATA / "format-1.json").read_text())
    assert towlab_json("verify", kept_campaign)["ok"]
    with towlab.open_campaign(kept_campaign) as campaign:
        runs = campaign.runs()
        assert [{key: run[key] for key in expected["runs"][0]} for run in runs] == expected["runs"]
        for key, total in expected["sums"].items():
            run, name = key.split()
            assert np.nansum(campaign.channel(int(run), name).values) == pytest.approx(total)
    assert towlab_json("reanalyse", kept_campaign, "--force")["ok"]


def test_the_rig_files_stored_in_it_still_load(kept_campaign, tmp_path):
    with Campaign(kept_campaign) as campaign:
        texts = [session.rig for session in campaign.sessions() if session.rig]
    for text, kind in zip(texts, ("resistance", "charpy"), strict=True):
        (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
        assert load_rig(tmp_path / "rig.toml").run.kind == kind


def test_the_python_api_keeps_its_names():
    kept = {
        towlab.open_campaign: ["path"],
        towlab.analyse: ["procedure", "source", "settings"],
        towlab.Campaign.runs: ["self"],
        towlab.Campaign.channel: ["self", "run", "name"],
        towlab.Campaign.frame: ["self", "run", "channels"],
        towlab.Result.frame: ["self", "key"],
        towlab.Result.plot: ["self", "path"],
        towlab.Channel: ["name", "unit", "rate", "time", "values", "gaps"],
    }
    for function, names in kept.items():
        assert list(inspect.signature(function).parameters)[: len(names)] == names
    assert issubclass(towlab.InputError, ValueError)
