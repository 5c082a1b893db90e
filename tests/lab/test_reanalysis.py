import shutil
import threading

import pytest

from towlab.daq.store.campaign import Campaign
from towlab.lab import reanalysis
from towlab.lab.changes import Move, moves

from support.commands import refusal, towlab, towlab_json
from support.recording import wait_for


@pytest.fixture
def campaign(kept_campaign):
    """With its results brought up to this version of towlab."""
    towlab_json("reanalyse", kept_campaign, "--force")
    return kept_campaign


def redone(*arguments):
    (outcome,) = towlab_json("reanalyse", *arguments)["campaigns"]
    return {result["procedure"]: result for result in outcome["results"]}


def stored(path):
    with Campaign(path) as opened:
        return opened.results()


def test_with_nothing_changed_it_skips_or_reproduces_and_stores_nothing(campaign):
    before = stored(campaign)
    assert {r["status"] for r in redone(campaign).values()} == {"skipped"}
    assert {r["status"] for r in redone(campaign, "--force").values()} == {"same"}
    assert stored(campaign) == before


def test_a_corrected_calibration_moves_the_results_by_as_much_and_old_ones_stay(campaign):
    before = stored(campaign)
    towlab_json(
        "recalibrate",
        campaign,
        "--channel",
        "drag",
        "--runs",
        "1,3",
        "--gain",
        102,
        "--reason",
        "x",
    )
    result = redone(campaign)["resistance"]
    changes = {move["key"]: move["change"] for move in result["moved"]}
    assert changes["runs[run 3].ct"] == pytest.approx(0.02)
    assert "runs[run 5].ct" not in changes
    assert result["causes"] == ["calibration of run 1, 3"]
    assert stored(campaign)[: len(before)] == before
    assert redone(campaign)["resistance"]["status"] == "skipped"
    assert "102·x N" in towlab("runs", campaign, "--run", 3).out
    assert "100·x N" in towlab("runs", campaign, "--run", 3).out


def test_changed_settings_replace_the_old_line_of_results(campaign):
    tried = redone(campaign, "--set", "form-factor.line=hughes", "--dry-run")
    assert (tried["form-factor"]["status"], tried["form-factor"]["result"]) == ("moved", None)
    redone(campaign, "--set", "form-factor.line=hughes")
    (outcome,) = towlab_json("reanalyse", campaign)["campaigns"]
    assert [result["status"] for result in outcome["results"]] == ["skipped", "skipped"]
    assert "did you mean 'line'" in refusal("reanalyse", campaign, "--set", "form-factor.lin=x")


def test_settings_go_through_toml_with_exclusions_windows_and_calibration(campaign, tmp_path):
    (tmp_path / "cal.toml").write_text('[drag]\nunit = "N"\ncoefficients = [[110.0]]')
    options = ["--line", "hughes", "--calibration", tmp_path / "cal.toml"]
    first = towlab_json("resistance", campaign, *options, "--write-settings", tmp_path / "s.toml")
    plain = towlab_json("resistance", campaign)
    assert first["runs"][0]["ct"] == pytest.approx(1.1 * plain["runs"][0]["ct"])
    towlab_json("edit", campaign, "--run", 2, "--restore")
    towlab_json("edit", campaign, "--run", 3, "--auto-window")
    again = towlab_json("resistance", campaign, "--settings", tmp_path / "s.toml")
    assert again["runs"] == first["runs"]


@pytest.fixture
def archive(campaign, tmp_path):
    folder = tmp_path / "archive"
    (folder / "2025").mkdir(parents=True)
    for name in ("a.db", "2025/b.towlab", "c.db"):
        shutil.copy(campaign, folder / name)
    return folder


def test_a_damaged_campaign_does_not_stop_an_archive(archive):
    (archive / "a.db").write_bytes((archive / "a.db").read_bytes()[:40_000])
    options = ["--set", "form-factor.line=hughes", "--workers", 2]
    found = towlab_json("reanalyse", archive, *options, code=1)["campaigns"]
    assert [each["error"] is None for each in found] == [True, False, True]
    assert stored(archive / "c.db")[-1].settings == {"line": "hughes"}


def test_an_interrupted_job_resumes(archive):
    paths, changed = reanalysis.find_campaigns([archive]), {"resistance": {"line": "hughes"}}
    job = reanalysis.reanalyse(paths, changed, workers=1)
    next(job)
    job.close()
    outcomes = reanalysis.reanalyse(paths, changed, workers=1)
    statuses = [{r.procedure: r.status for r in o.results}["resistance"] for o in outcomes]
    assert statuses == ["skipped", "moved", "moved"]


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_finishes_the_job_after_a_worker_is_killed(archive):
    import psutil
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    local |= {"worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        killed = []

        def kill_a_busy_worker():
            busy = wait_for(lambda: [w for w, tasks in client.processing().items() if tasks])
            psutil.Process(
                next(n.pid for n in cluster.workers.values() if n.worker_address == busy[0])
            ).kill()
            killed.append(busy[0])

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        options = ["--set", "resistance.line=hughes", "--scheduler", cluster.scheduler_address]
        found = towlab_json("reanalyse", archive, *options)["campaigns"]
        killer.join()
    assert killed
    assert [sum(r["status"] == "moved" for r in each["results"]) for each in found] == [1, 1, 1]


def test_moves_follow_a_run_when_another_is_dropped():
    old = {
        "k": {"value": 2.0, "low": 1.0, "high": 3.0},
        "runs": [{"run": 1, "ct": 1.0}, {"run": 2, "ct": 4.0}],
    }
    new = {"k": {"value": 2.5, "low": 1.0, "high": 3.0}, "runs": [{"run": 2, "ct": 4.0}]}
    assert moves(old, new) == [
        Move("k", 2.0, 2.5, 0.25),
        Move("runs[run 1].run", 1, None, None),
        Move("runs[run 1].ct", 1.0, None, None),
    ]
