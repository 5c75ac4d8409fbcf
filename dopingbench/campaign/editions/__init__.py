"""The rules that campaigns of formats 1 and 2 were begun under, and are judged by for good.

The files here are frozen: a change to them may make a stored campaign fail to verify. This is the only place that
tells one edition from another.
"""

from dataclasses import replace

from dopingbench.campaign.editions import earlier
from dopingbench.campaign.judging import judge
from dopingbench.verdicts import EDITION, Terms

_FIRST_RULES = frozenset(
    {"is_a_measurement", "was_finished", "has_speed_and_output", "has_enough_readings", "near_the_cycle"}
)
_SECOND_RULES = _FIRST_RULES | {
    *("no_regeneration", "no_fault_lamp", "has_reagent"),
    *("same_car", "same_software", "same_instrument", "same_ambient", "same_start", "same_road_load"),
    *("shares_enough_seconds", "rests_on_sure_readings"),
}


def terms_under(edition: int, terms: Terms) -> Terms:
    """Return the terms with only the rules of that edition. The first made no allowance for a late sensor."""
    terms = replace(terms, edition=edition)
    if edition == 1:
        return replace(
            terms, only_rules=_FIRST_RULES, tolerances=terms.tolerances.model_copy(update={"wake_s": 0})
        )
    return replace(terms, only_rules=_SECOND_RULES) if edition == 2 else terms


def judge_for(terms: Terms) -> judge.CampaignJudge:
    return judge.assess if terms.edition == EDITION else earlier.assess
