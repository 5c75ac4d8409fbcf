"""A campaign's emission class, its legal limit, and the settings of its bound."""

import pytest

from dopingbench.campaign.evidence.folder import Folder


@pytest.mark.parametrize(
    ("flags", "cycle", "kappa_out", "limit", "floor"),
    [
        (["--class", "euro5"], "NEDC", 88, 180, 180),
        (["--class", "Euro6d-TEMP"], "WLTC3b", 88, 80, 168),
        (["--class", "euro6d", "--legal-limit", 60], "WLTC3b", 40, 60, 85.8),
        (["--class", "euro6d", "--standard", "NEDC", "--kappa-out", 50], "NEDC", 50, 80, 114.4),
        (["--legal-limit", 60], "NEDC", 88, 60, None),
    ],
)
def test_a_class_sets_the_cycle_and_the_limits(cli, tmp_path, flags, cycle, kappa_out, limit, floor):
    said = cli("campaign", "init", tmp_path, *flags).out
    folder = Folder(tmp_path)
    terms = folder.terms
    assert folder.config.contract.standard_names == (cycle,)
    assert (terms.contract.kappa_out, terms.limit.mg_per_km, terms.floor) == (kappa_out, limit, floor)
    assert ("accused falsely" in " ".join(said.split())) is (floor is None)


def test_a_class_and_a_preset_exclude_each_other(cli, tmp_path):
    cli("campaign", "init", tmp_path, "--class", "euro6d", "--preset", "euro6d").assert_refused(
        2, "preset", "class"
    )
    assert not (tmp_path / "campaign.toml").exists()


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('class = "euro4"', "give one of euro5"),
        ('class = "euro6d"\noutput = "fuel"\nkappa_out = 5', "for NOx"),
        ('class = "euro6d"\nlimit = [{ up_to = 15, offset = 40 }]', "the function limit"),
        ("legal_limit = 0.08", "legal_limit"),
        ("bound.costs = { start = 5 }", "speed, ambient"),
    ],
)
def test_what_cannot_go_with_a_class_is_refused(cli, tmp_path, lines, words):
    (tmp_path / "campaign.toml").write_text(f"[contract]\n{lines}\n")
    cli("campaign", "status", tmp_path).assert_refused(2, words)


@pytest.mark.parametrize(
    ("old", "new"),
    [("factor = 1.5", "factor = 1.1"), ('class = "euro6d"', 'class = "euro5"'), ("170 }", "0 }")],
)
def test_the_first_run_fixes_the_bound(cli, rig, old, new):
    rig.edit('# class = "euro6d"', 'class = "euro6d"')
    rig.measure_standard(30)
    assert rig.add(rig.standard, 110, "--as", "test").json["outcome"] == "not found"
    assert cli("campaign", "verify", rig.folder).status == 0
    rig.edit(old, new)
    cli("campaign", "next", rig.folder).assert_refused(2, "its terms are fixed")


def test_a_test_whose_log_has_no_temperature_is_granted_the_cost_of_the_one_ordered(cli, rig):
    rig.edit('# class = "euro6d"', 'class = "euro6d"')
    rig.edit('vary = ["speed"]', 'vary = ["ambient"]')
    rig.edit("ambient_c = [10, 30]", "ambient_c = [10, 24]")
    rig.measure_standard(30)
    colder_c = 23 - cli("campaign", "next", rig.folder, "--json").json["ambient_c"]
    assert colder_c >= 3
    run = rig.add(rig.standard, 300).json["runs"][1]
    assert run["laps"][0]["bound"]["costs"]["ambient"] == pytest.approx(170 * colder_c / run["distance_km"])
