import pytest

from towlab.daq.store.campaign import Campaign

from support.console import asynchronous, console
from support.recording import faulty_process, simulated_process


def runs_of(path):
    with Campaign(path) as campaign:
        return campaign.runs()


async def work_through_plan(c, count):
    for _ in range(count):
        await c.press("p")
        await c.told("Next")
        await c.simulate()
    await c.sees(f"{count} of {count} done")


async def result(c, name):
    await c.until(lambda: c.desk.outcome(name) and c.desk.is_current(name))
    return c.desk.outcome(name).result.to_dict()


@asynchronous
async def test_a_resistance_series_from_set_up_to_report(tmp_path):
    with simulated_process(tmp_path, "resistance", speed=30) as live:
        async with console(live.path) as c:
            await c.sees("IDLE", "✓ dyno", "drag [N]")
            await c.press("5", "home", "enter")
            model = (await c.told("Next")).removeprefix("Next: ")
            await c.until(lambda: c.state.now > 6)
            await c.press("z")
            await c.told("Zeroed")
            await c.press("2", "t")
            await c.fill("0,9 to 1.65 by 0.15")
            await work_through_plan(c, 6)

            await c.press("3")
            await c.sees("6 runs")
            await c.press("n")
            await c.fill("Force [N] looked [b]odd")
            await c.press("enter")
            await c.sees("Force [N] looked [b]odd")
            await c.press("escape", "4")
            await c.sees("log Rn")
            found = (await result(c, "form-factor"))["one_plus_k"]
            assert found["value"] == pytest.approx(1.25, abs=0.02)

            await c.press("3", "x")
            await c.fill("weed")
            await c.sees("✗ excluded")
            assert len((await result(c, "resistance"))["runs"]) == 5
            report = await c.report()
    assert "weed" in report and "Force [N] looked [b]odd" in report
    runs = runs_of(live.path)
    assert {run.subject.name for run in runs} == {model}
    assert [run.details["speed"] for run in runs] == [0.9, 1.05, 1.2, 1.35, 1.5, 1.65]


@asynchronous
async def test_an_open_water_test_from_set_up_to_report(tmp_path):
    with simulated_process(tmp_path, "open-water", speed=30) as live:
        async with console(live.path, size=(160, 48)) as c:
            await c.press("5", "enter")
            await c.told("Next: P1")
            await c.press("2", "t")
            await c.fill(speed="0.75 1.5 2.25 3", rps="900 rpm")
            await work_through_plan(c, 4)
            await c.press("4")
            await c.sees("10·K_Q", "Open water: P1")
            points = (await result(c, "open-water"))["points"]
            assert "Open water: P1" in await c.report()
    assert [point["j"] for point in points] == pytest.approx([0.2, 0.4, 0.6, 0.8], abs=0.003)


@asynchronous
async def test_a_wave_test_from_set_up_to_report(tmp_path):
    with simulated_process(tmp_path, "waves", speed=30) as live:
        async with console(live.path) as c:
            await c.press("m")
            await c.fill(period="1,3", height="50 mm")
            await c.press("v")
            await c.sees("frequency [Hz]")
            await c.simulate()
            await c.press("4")
            found = await result(c, "waves")
            await c.sees("Kr")
            assert "Kr" in await c.report()
    assert found["reflection"]["incident"] == pytest.approx(0.05, rel=0.02)
    assert found["reflection"]["kr"] == pytest.approx(0.15, abs=0.01)


@asynchronous
async def test_a_pulled_cable_and_a_killed_recorder_are_unmistakable(tmp_path):
    with faulty_process(tmp_path) as live:
        async with console(live.path) as c:
            await c.sees("✓ dyno")
            await c.press("s")
            await c.sees("● REC run 1")
            live.devices["dyno"].inject("unplug")
            await c.sees("✗ dyno LOST", "✗ STALE", "▲ ALARM", "✓ carriage")
            live.devices["dyno"].inject("replug")
            await c.sees("✓ dyno", "░", "ALARM")
            await c.press("a")
            await c.until(lambda: "ALARM" not in c.screen)
            live.process.kill()
            await c.sees("✗ RECORDER DEAD", "✗ STALE")
            await c.press("3")
            await c.sees("! interrupted")


@asynchronous
async def test_a_calibration_by_keys_finds_the_simulated_gain(tmp_path):
    with simulated_process(tmp_path, "resistance", speed=20) as live:
        async with console(live.path) as c:
            await c.press("5")
            await c.sees("dyno.1")
            await c.press("c", "enter")
            await c.sees("Calibrate drag")
            for count, load in enumerate(("0", "2 kgf", "40,5"), 1):
                await c.type(load)
                await c.press("enter")
                await c.until(lambda count=count: len(c.app.screen.points) == count)
            gain = c.app.screen.fit.calibration.coefficients[0][0]
            await c.press("ctrl+s")
            await c.fill("W-17")
            await c.told("drag has its new calibration")
    assert gain == pytest.approx(100, rel=0.005)
    assert "W-17" in next(tmp_path.glob("drag-*.toml")).read_text(encoding="utf-8")


@asynchronous
async def test_a_moved_window_is_kept_and_a_read_only_console_changes_nothing(kept_campaign):
    async with console(kept_campaign, read_only=True) as c:
        before = c.state.revision
        await c.sees("READ-ONLY", "NOT RECORDING")
        for key in "xne":
            await c.press(key)
            await c.told("read-only")
        await c.press("question_mark")
        await c.sees("Filter the runs")
        assert c.state.revision == before
    async with console(kept_campaign) as c:
        await c.press("slash")
        await c.type("#4")
        await c.press("enter", "enter")
        await c.sees("found automatically")
        await c.press("i")
        await c.fill("15", "25,5")
        await c.until(lambda: runs_of(kept_campaign)[3].window == (15, 25.5))


@asynchronous
async def test_an_analysis_that_fails_is_a_message(kept_campaign, monkeypatch):
    monkeypatch.setattr("towlab.lab.procedure.Procedure.run", lambda *_, **__: 1 / 0)
    async with console(kept_campaign) as c:
        await c.press("4")
        await c.sees("ZeroDivisionError")
        await c.press("3")
        await c.sees("18 runs", "✗ excluded")
