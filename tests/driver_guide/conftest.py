import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import time

import pytest

from driver_guide.mqtt.connection import Broker, Connection


def _wait_for(condition, timeout_s=60):
    deadline_s = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(0.02)
    return found


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture
def wait_for():
    return _wait_for


@pytest.fixture
def free_port():
    return _free_port


class Mosquitto:
    """A real broker on loopback that forgets everything when it is killed."""

    def __init__(self, program, folder, stack):
        self.program, self.folder, self.port = program, folder, _free_port()
        self._stack, self._process = stack, None

    def start(self, *settings):
        lines = [
            f"listener {self.port} 127.0.0.1",
            f"user {getpass.getuser()}",
            "set_tcp_nodelay true",
            *(settings or ["allow_anonymous true"]),
        ]
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join(lines) + "\n")
        self._process = subprocess.Popen([self.program, "-c", config], stderr=subprocess.DEVNULL)
        _wait_for(self._listens)

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def connect(self, role=None, **options):
        connection = Connection(Broker("127.0.0.1", self.port, **options), role)
        return self._stack.enter_context(contextlib.closing(connection))

    def _listens(self):
        assert self._process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def mosquitto(tmp_path):
    program = shutil.which("mosquitto", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    if program is None:
        pytest.skip("Mosquitto is not installed")
    with contextlib.ExitStack() as stack:
        broker = Mosquitto(program, tmp_path, stack)
        stack.callback(broker.kill)
        broker.start()
        yield broker
