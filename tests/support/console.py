"""Driving the console by keys, as an operator does, and reading what is on its screen."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager

from textual import events
from textual.keys import _character_to_key

from towlab.tui.app import make_app, report_path
from towlab.tui.dialogs import Form
from towlab.tui.jobs import UNEXPECTED


def asynchronous(test):
    """Lets pytest run an `async def` test."""
    return functools.wraps(test)(lambda *args, **kwargs: asyncio.run(test(*args, **kwargs)))


class Operator:
    def __init__(self, pilot):
        self.pilot, self.app, self.desk = pilot, pilot.app, pilot.app.desk
        self.messages = []
        notify = self.app.notify

        def overheard(message, **options):
            self.messages.append(message)
            notify(message, **options)

        self.app.notify = overheard

    @property
    def state(self):
        return self.desk.state

    @property
    def strips(self):
        """The rows of the screen on top, with their styles."""
        return self.app.screen._compositor.render_strips()

    @property
    def screen(self):
        """All that is on the screen, as text."""
        screens = [self.app.screen_stack[0], self.app.screen]
        strips = (
            s for screen in dict.fromkeys(screens) for s in screen._compositor.render_strips()
        )
        return "\n".join(strip.text for strip in strips)

    def _key(self, key):
        name = _character_to_key(key) if len(key) == 1 else key
        self.app.post_message(events.Key(name, key if len(key) == 1 else None))

    async def press(self, *keys):
        """Pilot's own `press` waits for an idle CPU, which a live console never has."""
        for key in keys:
            self._key(key)
            for _ in range(2):  # down to the focused widget, and back up to the bindings
                await self.pilot.pause(0)
            await self.pilot.pause(0.01)

    async def type(self, text):
        for character in text:
            self._key(character)
        await self.press()
        await self.until(lambda: self.app.focused.value.endswith(text))

    async def until(self, condition, seconds=60):
        """The condition's first true value. The limit only ends a test that has failed."""
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, f"gave up; {self.messages}\n{self.screen}"
            await asyncio.sleep(0.03)
        return value

    async def sees(self, *texts):
        await self.until(lambda: all(map(self.screen.__contains__, texts)))

    async def told(self, text):
        """Waits for a notification, and forgets it and those before it."""
        message = await self.until(lambda: next((m for m in self.messages if text in m), None))
        self.assert_no_fault()
        del self.messages[: self.messages.index(message) + 1]
        return message

    async def fill(self, *values, closes=True, **by_key):
        """Types into the open form's first fields, or those named, and submits it."""
        await self.until(lambda: isinstance(self.app.screen, Form) and self.app.focused)
        form = self.app.screen
        keys = [field.key for field in form.fields]
        for key, value in {**dict(zip(keys, values, strict=False)), **by_key}.items():
            while (place := form._inputs.index(self.app.focused)) != keys.index(key):
                await self.press("down" if place < keys.index(key) else "up")
            await self.press("ctrl+shift+a", "backspace")
            await self.type(value)
        await self.press("enter" if self.app.focused is form._inputs[-1] else "ctrl+s")
        if closes:
            await self.until(lambda: self.app.screen is not form)

    async def simulate(self):
        """Presses g for the selected tow or break, and waits until its run is complete."""
        before = self.state.revision.runs
        self.messages[:] = [m for m in self.messages if "simulator" not in m]
        while True:
            await self.press("g")
            if "under way" in await self.told("simulator"):
                break
            await asyncio.sleep(0.1)
        await self.until(lambda: self.state.revision.of_results[0] > before)

    async def report(self):
        """Presses w, and returns the report's HTML."""
        path = report_path(self.desk.path)
        await self.press("w")
        await self.told(f"Wrote {path}")
        return path.read_text(encoding="utf-8")

    def assert_no_fault(self):
        assert not [message for message in self.messages if UNEXPECTED in message]


@asynccontextmanager
async def console(path, size=(80, 24), **options):
    """A console on the campaign. Any unexpected error that it reports fails the test."""
    app = make_app(path, **options)
    app.animation_level = "none"
    async with app.run_test(size=size) as pilot:
        operator = Operator(pilot)
        await operator.until(lambda: app.pane)
        yield operator
        operator.assert_no_fault()
