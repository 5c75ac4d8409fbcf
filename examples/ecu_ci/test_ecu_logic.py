"""Run with ``pytest examples/ecu_ci``. The fixture comes with dopingbench."""

from ecu_logic import gentle, thrifty


def test_gentle_dosing_keeps_the_contract(doping_campaign):
    doping_campaign.assert_not_violated(gentle, settings={"search.max_runs": 1})


def test_the_campaign_would_notice_if_it_did_not(doping_campaign):
    result = doping_campaign(thrifty)
    assert result.verdict == "violated", result.finding
