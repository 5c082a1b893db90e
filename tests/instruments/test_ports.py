"""Each way that a port can fail to open has its own message."""

import errno
import socket
import sys

import pytest
from serial import SerialException

from towlab.instruments import DeviceError
from towlab.instruments.serial_link import open_failure

from support.devices import CASES, Bench, make_driver, pty_to

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX device files")


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (SerialException(errno.EACCES, "could not open port"), "no permission .* dialout"),
        (SerialException(errno.EBUSY, "could not open port"), "is in use"),
        # As pyserial words them on Windows.
        (SerialException("could not open port 'COM3': PermissionError(13, 'Access is"), "in use"),
        (SerialException("could not open port 'COM3': FileNotFoundError(2, 'The"), "no such port"),
    ],
)
def test_causes(error, message):
    with pytest.raises(DeviceError, match=message):
        raise open_failure("COM3", error)


@posix_only
@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_missing_port(tmp_path, form):
    with pytest.raises(DeviceError, match=r"no such port .*list_ports"):
        make_driver("34970a", ["101"], port=form.format(tmp_path / "ttyUSB0")).connect()


@pytest.mark.parametrize("form", ["socket://127.0.0.1:{}", "TCPIP0::127.0.0.1::{}::SOCKET"])
def test_nothing_listening(form):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        driver = make_driver("34970a", ["101"], port=form.format(reserved.getsockname()[1]))
        with pytest.raises(DeviceError, match="nothing is listening"):
            driver.connect()
        driver.close()


@pytest.mark.parametrize("port", ["nonsense://x", "socket://", "NONSENSE::1", "{}"])
def test_what_is_no_port(tmp_path, port):
    (tmp_path / "file").touch()
    with pytest.raises(DeviceError, match=r"cannot open .*check the rig's `port`"):
        make_driver("34970a", ["101"], port=port.format(tmp_path / "file")).connect()


@posix_only
def test_visa_serial_resource():
    with Bench(CASES["34970a"]) as bench, pty_to(bench.simulator) as path:
        bench.on_port(f"ASRL{path}::INSTR").connect()
        assert bench.check() == []
        bench.driver.close()


@posix_only
def test_a_serial_port_that_vanishes():
    with Bench(CASES["gsv8"]) as bench:
        with pty_to(bench.simulator) as path:
            bench.on_port(path).connect()
        with pytest.raises(DeviceError, match="lost the connection"):
            bench.check(blocks=10**6)
