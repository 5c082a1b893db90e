"""The towlab command, run in this process."""

import contextlib
import io
import json
import signal
from dataclasses import dataclass

from towlab.cli.main import main


@dataclass
class Ran:
    code: int
    out: str
    err: str


def towlab(*arguments):
    out, err, code = io.StringIO(), io.StringIO(), 0
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as exit_:
            code = exit_.code or 0
    for number, handler in handlers.items():
        signal.signal(number, handler)
    return Ran(code, out.getvalue(), err.getvalue())


def towlab_json(*arguments, code=0):
    ran = towlab(*arguments, "--json")
    assert ran.code == code, ran.err
    data = json.loads(ran.out)
    assert isinstance(data["warnings"], list)
    return data


def refusal(*arguments, code=2):
    """The message with which a command is refused."""
    ran = towlab(*arguments)
    assert ran.code == code, ran
    assert "internal error" not in ran.err
    return ran.err
