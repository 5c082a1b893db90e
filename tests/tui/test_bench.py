import pytest

from towlab.cli.init import template_path
from towlab.daq.store.campaign import Campaign

from support.commands import towlab
from support.console import asynchronous, console
from support.recording import simulated_process


def details_of(path):
    with Campaign(path) as campaign:
        return [(run.subject and run.subject.name, run.details) for run in campaign.runs()]


def with_soak(folder, template, old, seconds):
    text = template_path(template).read_text(encoding="utf-8")
    assert f'soak = "{old}"' in text
    rig = folder / "rig.toml"
    rig.write_text(text.replace(f'soak = "{old}"', f"soak = {seconds}"), encoding="utf-8")
    return rig


@asynchronous
async def test_a_charpy_set_from_set_up_to_report(tmp_path):
    rig = with_soak(tmp_path, "charpy", "5 min", 10)
    with simulated_process(tmp_path, "charpy", speed=20, rig_path=rig) as live:
        async with console(live.path) as c:
            await c.sees("C1", "choose a bar")
            await c.press("f")
            await c.sees("free swing, with no bar")
            await c.simulate()
            await c.sees("of 1.50 J allowed: passed")

            await c.press("enter")
            await c.fill("10,0")
            await c.sees("C1 at 10 °C")
            await c.sees("✓ soaked", "press space")
            await c.press("space")
            await c.sees("release the hammer")
            await c.simulate()
            await c.sees("Run 2, C1:", "· transfer", "type what the fracture shows")
            await c.press("enter")
            await c.fill("140", closes=False)
            await c.sees("shear of 140 % is outside 0 to 100 %")
            await c.fill("75", "1,6")
            await c.sees("C2 at 10 °C")

            await c.press("enter")  # colder, and with no patience
            await c.fill("-90")
            await c.sees("C2 at -90 °C")
            await c.press("b")
            await c.simulate()
            await c.sees("Run 3, C2:", "more than 2 K from -90 °C")
            await c.until(lambda: "soak_time" in c.state.last_run.details)
            assert "C2" in await c.report()
    _, (first, typed), (second, hasty) = details_of(live.path)
    assert (first, second) == ("C1", "C2")
    assert (typed["temperature"], typed["shear"]) == (10, 75)
    assert typed["lateral_expansion"] == pytest.approx(1.6e-3)
    assert typed["soak_time"] >= 10
    assert typed["transfer_time"] > 3  # the simulated technician takes that long
    assert hasty["soak_time"] < 10


@asynchronous
async def test_a_van_der_veen_test_from_set_up_to_report(tmp_path):
    rig = with_soak(tmp_path, "van-der-veen", "15 min", 10)
    with simulated_process(tmp_path, "van-der-veen", speed=60, rig_path=rig) as live:
        async with console(live.path, size=(120, 40)) as c:
            await c.sees("V1", "Van der Veen")
            await c.press("enter")
            await c.fill("32 F")
            await c.sees("V1 at 0 °C", "✓ soaked")
            plot, drawn = c.app.pane.query_one("#bench-plot"), set()
            show = plot.show
            plot.show = lambda figure, *rest: (drawn.add(figure and figure.x_label), show(figure))
            await c.simulate()
            await c.sees("Run 1, V1:", "brittle drop", "deflection [mm]")
            assert "travel [mm]" in drawn
            await c.press("enter")
            await c.fill("21")
            await c.sees("V2 at 0 °C")
            assert "V1" in await c.report()
    ((name, typed),) = details_of(live.path)
    assert (name, typed["fibrous_depth"]) == ("V1", pytest.approx(0.021))


@asynchronous
async def test_a_dial_machine_needs_no_recorder(tmp_path):
    path, register = tmp_path / "dial.db", tmp_path / "bars.csv"
    register.write_text("specimen,plate\n[b]1,A\n[b]2,A\n")
    assert towlab("register", path, register, "--kind", "specimen").code == 0
    async with console(path) as c:
        await c.press("7")
        await c.sees("[b]1", "nothing is recording")
        await c.press("enter")
        await c.fill("-20", closes=False)
        await c.sees("give the dial's energy")
        await c.fill(energy="20 ftlb", shear="30")
        await c.sees("Run 1, [b]1: 27.1 J", "Next [b]2")
        await c.press("t")
        await c.fill("20", stopped="yes")
        await c.sees("Run 2, [b]2: no energy", "stopped the hammer")
    async with console(path, read_only=True) as c:
        await c.press("7")
        await c.sees("[b]2")
        await c.press("enter")
        await c.told("read-only")
    assert details_of(path) == [
        ("[b]1", {"temperature": -20, "energy": pytest.approx(27.116, abs=1e-3), "shear": 30}),
        ("[b]2", {"temperature": 20, "stopped": True}),
    ]
