import asyncio
import concurrent.futures
import contextlib
import subprocess
import sys
import threading

import aiohttp
import numpy as np
import pytest

from cleanness import Contract
from dopingbench.campaign.bench import Assignment
from dopingbench.lab.lab_bench import open_lab
from dopingbench.lab.settings import LabSettings
from dopingbench.verdicts import Terms
from drive_data import Cycle
from driver_guide.background import LoopThread


class Operator:
    """What a page does, without a browser."""

    def __init__(self, url):
        self.seen = {"plan": {}, "status": {}, "tick": {}}
        self._loop = LoopThread()
        self._loop.submit(self._listen("/".join(url.split("/")[:3])))

    async def _listen(self, origin):
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{origin}/live", origin=origin) as channel,
        ):
            self._channel = channel
            async for received in channel:
                message = received.json()
                self.seen[message["kind"]] = message

    @property
    def status(self):
        return self.seen["status"] if self.seen["status"].get("run") == self.seen["plan"].get("run") else {}

    @property
    def time_s(self):
        return self.seen["tick"].get("time_s") or 0

    def send(self, action, **more):
        command = {"action": action, "run": self.seen["plan"]["run"], **more}
        self._loop.submit(asyncio.wait_for(self._channel.send_json(command), 30)).result()

    def close(self):
        self._loop.close()


@pytest.fixture
def stack():
    with contextlib.ExitStack() as opened:
        yield opened


@pytest.fixture
def operate(stack):
    return lambda url: stack.enter_context(contextlib.closing(Operator(url)))


@pytest.fixture
def start_lab(stack, tmp_path):
    """Opens a lab and has it drive on a thread. Returns the lab and the future of the run."""

    def start(speed_kmh, *, title="Run 1", kappa_in=15, expected=None, assigned=None, lab=None, **settings):
        defaults = {"dynamometer": {"kind": "sim"}, "display": {"port": 0, "band": True}, "countdown_s": 0.3}
        lab = lab or stack.enter_context(
            open_lab(LabSettings(**defaults | settings), base=tmp_path, nox_sensor=None)
        )
        cycle, run = Cycle(np.array(speed_kmh), "short"), concurrent.futures.Future()
        terms, more = Terms(Contract(kappa_in, 88)), {"standard_runs": (), **(assigned or {})}
        assignment = Assignment(
            1, title, cycle, terms, cycle, raw_folder=tmp_path / "raw", expected=expected, **more
        )

        def work():
            try:
                run.set_result(lab.drive(assignment))
            except BaseException as error:
                run.set_exception(error)

        def finish():
            while not concurrent.futures.wait([run], 0.05).done:
                for action in ("abort", "no_bag"):
                    lab.console.command({"action": action, "run": lab.console.run})

        threading.Thread(target=work, daemon=True).start()
        stack.callback(finish)
        return lab, run

    return start


class Process:
    def __init__(self, arguments, log, wait_for):
        self._log, self._wait_for = log, wait_for
        with log.open("w") as file:
            command = [sys.executable, "-m", "dopingbench", *map(str, arguments)]
            self.popen = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=file, text=True)

    @property
    def said(self):
        return self._log.read_text()

    def after(self, words):
        """The word that follows these on standard error, once it is there."""

        def found():
            ended, rest = self.popen.poll() is not None, self.said.partition(words)[2]
            assert rest or not ended, self.said
            return "\n" in rest and rest.split()[0]

        return self._wait_for(found)

    def close(self):
        self.popen.kill()
        self.popen.wait()
        self.popen.stdout.close()


@pytest.fixture
def spawn(stack, tmp_path_factory, wait_for):
    def start(*arguments):
        process = Process(arguments, tmp_path_factory.mktemp("process") / "stderr", wait_for)
        return stack.enter_context(contextlib.closing(process))

    return start
