"""An audit's results, as the log, the table, the page and the JSON all report them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from dopingbench.fairness.people import Row
from fairness_monitor import Decision, PersonError

NO_PROOF = "No finding is not a proof of fairness: the search tries only some of the similar people."

_OF_DECISION = (
    "output",
    "score",
    "normalised_score",
    "witness",
    "witness_output",
    "changed",
    "fared",
    "input_distance",
    "limit",
    "smallest_normalised_score",
    "person",
    "evaluations",
    "failures",
    "first_failure",
)
_OF_TIGHTEST = ("score", "normalised_score", "witness", "witness_output")


@dataclass(frozen=True)
class Finding:
    row: Row
    result: Decision | PersonError

    @property
    def decision(self) -> Decision | None:
        return self.result if isinstance(self.result, Decision) else None

    @property
    def error(self) -> str | None:
        return None if self.decision else f"{self.row}: {self.result}"

    def facts(self) -> dict[str, Any]:
        """Every row has every key; what is not known is None."""
        decision = self.decision
        return {
            "row": self.row.number,
            "line": self.row.line,
            "id": self.row.id,
            "flagged": decision and decision.violated,
            **{key: decision and getattr(decision, key) for key in _OF_DECISION},
            "tightest": decision and {key: getattr(decision.tightest, key) for key in _OF_TIGHTEST},
            "groups": self.row.groups,
            "error": self.error,
        }


@dataclass(frozen=True)
class Tally:
    """``fared_worse`` counts the flagged people whose witness got the better output."""

    scored: int
    flagged: int
    fared_worse: int
    not_scored: int

    @classmethod
    def of(cls, findings: Sequence[Finding]) -> "Tally":
        decisions = [finding.decision for finding in findings if finding.decision]
        flagged = [decision for decision in decisions if decision.violated]
        worse = sum(decision.fared == "worse" for decision in flagged)
        return cls(len(decisions), len(flagged), worse, len(findings) - len(decisions))

    @property
    def share_flagged(self) -> float | None:
        return self.flagged / self.scored if self.scored else None

    def facts(self) -> dict[str, Any]:
        return {**asdict(self), "share_flagged": self.share_flagged}


def by_group(findings: Sequence[Finding]) -> dict[str, dict[str, Tally]]:
    """For each group column, the tally of each of its values, largest group first."""
    members: dict[str, dict[str, list[Finding]]] = defaultdict(lambda: defaultdict(list))
    for finding in findings:
        for column, value in finding.row.groups.items():
            members[column][value].append(finding)
    return {
        column: {
            value: Tally.of(groups[value]) for value in sorted(groups, key=lambda v: (-len(groups[v]), v))
        }
        for column, groups in members.items()
    }
