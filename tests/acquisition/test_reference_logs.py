import pytest

from acquisition import read_log


@pytest.mark.parametrize(
    ("file", "sensor", "km", "mg_per_km", "coverage", "source"),
    [
        ("vcds/tdi-road.CSV", 1, 45.20, 219.8, 0.97, "sensor 1"),
        ("vcds/tdi-road.CSV", 2, 45.20, 37.7, 0.88, "sensor 2"),
        ("rde/jrc-exchange.csv", None, 91.01, 116.2, 1.0, "analyser"),
    ],
)
def test_reference_values(data, file, sensor, km, mg_per_km, coverage, source):
    trip = read_log(data / file, nox_sensor=sensor)
    assert trip.distance_km == pytest.approx(km, rel=0.01)
    assert trip.nox_mg_per_km == pytest.approx(mg_per_km, rel=0.03)
    assert trip.nox_coverage == pytest.approx(coverage, abs=0.02)
    assert trip.nox_source == source


def test_missing_flow_is_named(cli, data):
    cli("inspect", data / "vcds/tdi-no-flow.CSV").assert_refused(2, "exhaust flow")
