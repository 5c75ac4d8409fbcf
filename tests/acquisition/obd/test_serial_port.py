import contextlib

import serial

from acquisition.obd.adapter.transport import Port
from hil_sim.adapter import serve


def test_the_port_is_set_up_once_whatever_the_timeouts(monkeypatch):
    """Some Windows drivers lose bytes when it is set up again after a write."""
    with serve(lambda data: data.upper()) as name, contextlib.closing(Port(name)()) as port:
        set_ups = []
        monkeypatch.setattr(serial.Serial, "_reconfigure_port", lambda *arguments: set_ups.append(arguments))
        assert (port.read(0), port.read(0.05)) == (b"", b"")
        port.write(b"atz\r")
        assert (port.read(30), set_ups) == (b"ATZ\r", [])
