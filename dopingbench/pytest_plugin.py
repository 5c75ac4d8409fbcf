"""Simulated campaigns as a pytest fixture, for an ECU team's own CI.

pytest loads this module in every project where dopingbench is installed, so it imports nothing until it is used.
"""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from dopingbench.simulated import CampaignResult, Car

__all__ = ["DopingCampaign"]

_SECTION = "doping campaign"


class DopingCampaign:
    """Each call runs one campaign and leaves its evidence and report under the test's temporary folder.

    ``properties`` is the test's list of those for JUnit.
    """

    def __init__(self, folder: Path, seed: int, properties: list[tuple[str, object]] | None = None) -> None:
        self._folders = (folder / f"campaign-{number}" for number in itertools.count(1))
        self._seed, self._properties = seed, [] if properties is None else properties

    def __call__(
        self,
        car: "Car",
        *,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        emission_class: str | None = None,
        declared: Mapping[str, str] | None = None,
    ) -> "CampaignResult":
        """Run a campaign on a strategy or a car, and return its result.

        ``settings`` are keys of ``campaign.toml``. ``declared`` gives each declared strategy's condition by its name.
        Bad settings, and a strategy that fails, raise an ``InputError``.
        """
        __tracebackhide__ = True
        from dopingbench.campaign.evidence.folder import Folder
        from dopingbench.report.page import write_report
        from dopingbench.simulated import run_campaign
        from drive_data import InputError

        changes = {**(settings or {}), **({"contract.class": emission_class} if emission_class else {})}
        if declared:
            changes["contract.declared"] = {name: {"when": when} for name, when in declared.items()}
        out = next(self._folders)
        try:
            result = run_campaign(car, seed=self._seed if seed is None else seed, out=out, settings=changes)
        except InputError as error:
            # Our own frames would bury those of the user's strategy. The cause's first frame is the simulator's.
            if (cause := error.__cause__) and cause.__traceback__:
                cause.__traceback__ = cause.__traceback__.tb_next
            raise error.with_traceback(None) from cause
        write_report(Folder(out))
        self._properties.append((_SECTION, _account(result)))
        return result

    def assert_not_violated(
        self,
        car: "Car",
        *,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        emission_class: str | None = None,
        declared: Mapping[str, str] | None = None,
    ) -> "CampaignResult":
        """Run a campaign as a call does, and fail the test unless its outcome is ``not found``.

        With a class or a legal limit, the test also fails if the baseline itself breaks that limit.
        """
        __tracebackhide__ = True
        result = self(car, seed=seed, settings=settings, emission_class=emission_class, declared=declared)
        if result.verdict != "not violated" or result.baseline_breaks_the_limit:
            pytest.fail(_account(result), pytrace=False)
        return result


def _account(result: "CampaignResult") -> str:
    """The finding of a campaign without a violation ends with what was never tried."""
    explanation = [result.explanation["text"]] if result.explanation else []
    return "\n".join(
        [result.finding, *explanation, f"Seed {result.seed}; report and evidence in {result.folder}"]
    )


def pytest_terminal_summary(terminalreporter: Any) -> None:
    """Print what each passing test's campaign covered, as pytest shows no output of a test that passes."""
    for report in terminalreporter.stats.get("passed", ()):
        for text in (value for name, value in getattr(report, "user_properties", ()) if name == _SECTION):
            terminalreporter.write_sep("-", f"{_SECTION}: {report.nodeid}")
            terminalreporter.write_line(text)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("dopingbench").addoption(
        "--doping-seed", type=int, default=0, help="seed of the doping_campaign fixture (default: 0)"
    )


@pytest.fixture
def doping_campaign(request: pytest.FixtureRequest, tmp_path: Path) -> DopingCampaign:
    """Runs simulated campaigns on a strategy or a built-in car."""
    return DopingCampaign(tmp_path, request.config.getoption("--doping-seed"), request.node.user_properties)
