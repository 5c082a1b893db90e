import re
from pathlib import Path

from support.commands import refusal, towlab, towlab_json

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_campaigns_report_is_whole_self_contained_and_keeps_text_as_text(kept_campaign, tmp_path):
    out = tmp_path / "report.html"
    made = towlab_json("report", kept_campaign, out, "--client", "<script>A & B</script>")
    assert {"resistance", "form-factor", "impact"} <= set(made["procedures"])
    page = out.read_text(encoding="utf-8")
    for expected in (
        "EXCLUDED: weed on the trip wire",
        "=1+1 &lt;b&gt;[N]&lt;/b&gt;",
        "GSV-8",
        "wrong cell",
        "ITTC",
        "C<sub>T</sub>",
        "simulated instruments",
    ):
        assert expected in page
    assert "<script" not in page
    assert not re.search(r"""(src|href)=["'](?!#|data:)|url\((?!#)|@import""", page)
    assert page.count('<rect class="window"') >= 3 * len(
        towlab_json("resistance", kept_campaign)["runs"]
    )
    assert f"{towlab_json('form-factor', kept_campaign)['one_plus_k']['value']:.3f}" in page


def test_a_table_is_reported_by_its_own_command(tmp_path):
    files = [EXAMPLES / "geosim_runs.csv", "--models", EXAMPLES / "geosim_models.csv"]
    assert towlab("resistance", *files, "--report", tmp_path / "r.html").code == 0
    assert "1/32" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "--procedure" in refusal("report", files[0], tmp_path / "r.html")


def test_no_output_overwrites_a_campaign(kept_campaign):
    before = kept_campaign.read_bytes()
    assert "another file" in refusal("report", kept_campaign, kept_campaign)
    for option in ("--plot", "--output", "--report", "--write-settings"):
        assert "another file" in refusal("resistance", kept_campaign, option, kept_campaign)
    assert "exists" in refusal("demo", kept_campaign, "--headless")
    assert kept_campaign.read_bytes() == before
