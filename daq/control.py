"""Commands to a campaign: through its recorder if one is running, or else straight to the file.

The channel is a Unix socket or a Windows named pipe. Its key lies in a folder that only the same
user can open, and it carries JSON, never pickles.

Beside the edits of `store/edits.py`, a recorder takes:

    status                            the Status, even while the disk is failing
    start, stop                       a run; `start` returns its number
    select(kind, subject, details)    what the next run is; a null leaves kind or subject as it is
    zero(seconds)                     take the last seconds as the zero
    instrument(name, action, value)   such as a bath's "setpoint"
    simulate                          on a simulated rig, do the selected tow or break
    simulate(channel, applied)        or hang a known load on a sensor; a null takes it off
    quit                              close the run and stop recording
"""

import json
import os
import secrets
import shutil
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Listener, answer_challenge, deliver_challenge
from pathlib import Path
from typing import Any

from towlab.daq.errors import InputError, RecordingError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.edits import EDITS
from towlab.daq.store.writer import Writer

PATIENCE = 10.0  # s, for an answer


def _address(folder: Path) -> str:
    return rf"\\.\pipe\{folder.name}" if os.name == "nt" else str(folder / "socket")


class ControlServer:
    """Calls `handle(command, arguments)` on a thread for each connection."""

    def __init__(self, handle: Callable[[str, dict[str, Any]], Any]) -> None:
        self._handle = handle
        # A socket's path may have about 100 bytes.
        short = os.name == "nt" or len(tempfile.gettempdir()) < 60
        self.folder = Path(tempfile.mkdtemp(prefix="towlab-", dir=None if short else "/tmp"))
        self._key = secrets.token_bytes(32)
        (self.folder / "key").write_bytes(self._key)
        self._listener = Listener(_address(self.folder), backlog=16)
        self._closed = False
        self._serving: list[threading.Thread] = []
        threading.Thread(target=self._accept, name="control", daemon=True).start()

    def _accept(self) -> None:
        with suppress(OSError):
            while not self._closed:
                connection = self._listener.accept()
                thread = threading.Thread(target=self._serve, args=(connection,), daemon=True)
                thread.start()
                self._serving = [*filter(threading.Thread.is_alive, self._serving), thread]

    def _serve(self, connection: Any) -> None:
        # The handshake is here, not in accept(), where a frozen console would block the others.
        with connection, suppress(OSError, EOFError, AuthenticationError):
            deliver_challenge(connection, self._key)
            answer_challenge(connection, self._key)
            request = json.loads(connection.recv_bytes())
            try:
                reply = {"value": self._handle(request["command"], request["arguments"])}
            except (ValueError, TypeError, KeyError) as error:
                reply = {"refused": str(error)}
            except Exception as error:
                reply = {"failed": str(error)}
            connection.send_bytes(json.dumps(reply).encode())

    def close(self) -> None:
        self._closed = True
        for thread in self._serving:  # let the answer to "quit" get out
            thread.join(0.5)
        with suppress(OSError):  # wakes accept()
            Client(_address(self.folder)).close()
        self._listener.close()
        shutil.rmtree(self.folder, ignore_errors=True)


def ask(folder: str, command: str, arguments: dict[str, Any], patience: float = PATIENCE) -> Any:
    """Put a command to the recorder whose Status names this control folder."""
    request = json.dumps({"command": command, "arguments": arguments}).encode()
    answer: Future[bytes] = Future()

    def exchange() -> None:
        try:
            key = (Path(folder) / "key").read_bytes()
            with Client(_address(Path(folder)), authkey=key) as connection:
                connection.send_bytes(request)
                answer.set_result(connection.recv_bytes())
        except Exception as error:
            answer.set_exception(error)

    # On a thread, since the handshake with a frozen recorder has no time limit.
    threading.Thread(target=exchange, daemon=True).start()
    try:
        reply = json.loads(answer.result(patience))
    except TimeoutError:
        raise RecordingError(f"the recorder did not answer within {patience:g} s") from None
    except (OSError, EOFError, AuthenticationError) as error:
        raise RecordingError(
            "cannot reach the recorder; it takes commands only from its own user and machine"
        ) from error
    if "refused" in reply:
        raise InputError(reply["refused"])
    if "failed" in reply:
        raise RecordingError(reply["failed"])
    return reply["value"]


def send(path: str | Path, command: str, /, **arguments: Any) -> Any:
    """Carry out a command, and return once its effect is on disk."""
    with Campaign(path) as campaign:
        status = campaign.status()
        recording = status is not None and campaign.is_being_written()
    if status and recording:
        return ask(status.control, command, arguments)
    if command not in EDITS:
        raise RecordingError(f"nothing is recording to {path}; start `towlab record` first")
    with Writer(path) as writer, writer.transaction():
        return EDITS[command](writer, **arguments)
