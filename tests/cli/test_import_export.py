import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from nptdms import TdmsFile

from towlab import open_campaign

from support import recorder_files as files
from support.commands import refusal, towlab, towlab_json

RAMP = np.arange(500.0)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kept = np.delete(RAMP, range(100, 110))
    (tmp_path / "a.csv").write_text(files.table(kept / 50, kept / 7))
    (tmp_path / "b.lvm").write_bytes(files.lvm([(0, RAMP)]))
    return tmp_path


def statuses(*arguments, code=0):
    return [(f["status"], f["run"]) for f in towlab_json("import", *arguments, code=code)["files"]]


def test_a_file_goes_in_once_and_a_bad_one_not_at_all(folder):
    (folder / "bad.csv").write_text(files.table(RAMP, RAMP).replace(",400.0", ",4OO"))
    (folder / "copy.csv").write_bytes((folder / "a.csv").read_bytes())
    first = statuses("lab.db", "a.csv", "bad.csv", "b.lvm", code=2)
    assert first == [("imported", 1), ("failed", None), ("imported", 2)]
    assert statuses("lab.db", "copy.csv", "b.lvm") == [("duplicate", 1), ("duplicate", 2)]
    runs = towlab_json("runs", "lab.db")["runs"]
    found = [(c["rate"], c["samples"], c["gaps"]) for run in runs for c in run["channels"]]
    assert found == [(pytest.approx(50), 490, 1), (pytest.approx(100), 500, 0)]
    assert towlab_json("verify", "lab.db")["ok"]


def test_a_run_sheet_describes_each_file(folder):
    (folder / "sheet.csv").write_text(
        "Datei;Modell;Geschwindigkeit [kn];Bemerkung\na.csv;M1;3,6;=1+1\nb.lvm;M2;1,8;\n"
    )
    options = "lab.db", "--run-sheet", "sheet.csv", "--kind", "resistance"
    assert "'M1' has no particulars" in refusal("import", *options)
    (folder / "models.csv").write_text("model,length [m]\nM1,3\nM2,4\n")
    assert len(statuses(*options, "--models", "models.csv")) == 2
    with open_campaign("lab.db") as campaign:
        described = [(run["subject"], run["details"]["speed"]) for run in campaign.runs()]
    assert described == [("M1", pytest.approx(1.852)), ("M2", pytest.approx(0.926))]

    for name in ("log.xlsx", "log.csv"):
        assert towlab("export", "lab.db", name, "--log").code == 0
    cells = [c for row in openpyxl.load_workbook("log.xlsx").active.rows for c in row]
    assert [cell.data_type for cell in cells if "=1+1" in str(cell.value)] == ["s"]
    with (folder / "log.csv").open(encoding="utf-8-sig") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")]


READERS = {
    "csv": lambda path: pd.read_csv(path)["drag [N]"],
    "xlsx": lambda path: pd.read_excel(path, engine="openpyxl")["drag [N]"],
    "parquet": lambda path: pd.read_parquet(path)["drag [N]"],
    "tdms": lambda path: TdmsFile.read(path).groups()[0]["drag"][:],
}


@pytest.mark.parametrize("extension", READERS)
def test_other_programs_read_an_export_with_its_gap(folder, extension):
    statuses("lab.db", "a.csv")
    assert towlab("export", "lab.db", f"out.{extension}", "--run", 1).code == 0
    expected = np.where((RAMP >= 100) & (RAMP < 110), np.nan, RAMP / 7)
    np.testing.assert_allclose(READERS[extension](f"out.{extension}"), expected, rtol=1e-14)


def test_a_refused_export_leaves_the_old_file(folder):
    statuses("lab.db", "a.csv")
    before = (folder / "a.csv").read_bytes()
    assert "no run 9" in refusal("export", "lab.db", "a.csv", "--run", 9)
    assert "'drag'" in refusal("export", "lab.db", "a.csv", "--channel", "drgg")
    assert ".parquet" in refusal("export", "lab.db", "out.doc")
    assert (folder / "a.csv").read_bytes() == before


def test_an_imported_tow_reduces_as_the_recorded_one(folder, kept_campaign):
    recorded = towlab_json("resistance", kept_campaign, "--runs", 1)["runs"][0]
    assert towlab("export", kept_campaign, "tow.csv", "--run", 1).code == 0
    statuses("lab.db", "tow.csv", "--kind", "resistance")
    hull = "--length", 7.016, "--wetted-surface", 8.8432
    imported, direct = (
        towlab_json("resistance", s, *hull)["runs"][0] for s in ("lab.db", "tow.csv")
    )
    for key in ("speed", "resistance"):
        assert imported[key] == pytest.approx(direct[key], rel=1e-9)
        # The export interpolates every instrument to the clock of one.
        assert imported[key] == pytest.approx(recorded[key], rel=1e-3)


def test_a_second_import_says_that_it_changes_nothing(folder):
    statuses("lab.db", "b.lvm", "--set", "temperature=17")
    again = towlab_json("import", "lab.db", "b.lvm", "--set", "temperature=15")
    assert [warning["code"] for warning in again["warnings"]] == ["description-differs"]
