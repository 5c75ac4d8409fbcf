"""Who is harmed, by which attribute, and how much."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

from dopingbench.fairness.findings import Finding
from dopingbench.fairness.words import value_text
from drive_data.tables import fold
from fairness_monitor import Comparison, FairnessContract, Numeric

# People, by their place among the scored, each with their worst violation from one cause.
_Affected = dict[int, Comparison]


class _Key(NamedTuple):
    """A cause: the attribute, or None for several together, and whether only protected ones take part."""

    attribute: str | None
    protected: bool


@dataclass(frozen=True)
class Share:
    """``harmed`` of the ``scored`` people who have this ``value``, or range of values, in a column."""

    column: str
    value: str
    harmed: int
    scored: int


@dataclass(frozen=True)
class Cause:
    """What changing ``attribute`` alone does, or with None what only changing several together does.

    A loss is the difference of the outputs in a harmed person's worst such violation. ``unlike_anyone`` counts the
    harmed whose witness in it is unlike anyone in the table.
    """

    attribute: str | None
    protected: bool
    harmed: int
    favoured: int
    median_loss: float | None
    largest_loss: float | None
    unlike_anyone: int
    who: list[Share]


def causes(findings: Sequence[Finding], contract: FairnessContract) -> list[Cause]:
    """Attributes that must not matter come first, even if they harm nobody. Then by the number harmed."""
    scored = [finding for finding in findings if finding.decision]
    harmed: dict[_Key, _Affected] = defaultdict(dict)
    favoured: dict[_Key, _Affected] = defaultdict(dict)
    for place, finding in enumerate(scored):
        for fared, affected in (("worse", harmed), ("better", favoured)):
            for attribute, found in blamed(finding, fared):
                affected[_Key(attribute, contract.only_protected(found.changed))].setdefault(place, found)
    protected = [_Key(name, protected=True) for name in compress(contract.inputs, contract.space.protected)]
    keys = dict.fromkeys([*protected, *harmed, *favoured])
    summed = [_cause(key, harmed[key], len(favoured[key]), scored) for key in keys]
    return sorted(summed, key=lambda c: (not c.protected, c.attribute is None, -c.harmed, -c.favoured))


def blamed(finding: Finding, fared: str) -> Iterator[tuple[str | None, Comparison]]:
    """Each attribute that does it alone. A combination is blamed only where nothing simpler explains as much."""
    every, protected = finding.violations(fared), finding.violations(fared, protected=True)
    yield from ((found.changed[0], found) for found in every if len(found.changed) == 1)
    if protected and all(len(found.changed) > 1 for found in protected):
        yield None, protected[0]
    elif every and all(len(found.changed) > 1 for found in every):
        yield None, every[0]


def _cause(key: _Key, harmed: _Affected, favoured: int, scored: Sequence[Finding]) -> Cause:
    losses = [abs(found.output - found.witness_output) for found in harmed.values()]
    return Cause(
        attribute=key.attribute,
        protected=key.protected,
        harmed=len(harmed),
        favoured=favoured,
        median_loss=statistics.median(losses) if losses else None,
        largest_loss=max(losses, default=None),
        unlike_anyone=sum(scored[place].crowd.doubt(found) is not None for place, found in harmed.items()),
        who=list(_who(key.attribute, harmed, scored)) if harmed else [],
    )


def _who(attribute: str | None, harmed: _Affected, scored: Sequence[Finding]) -> Iterator[Share]:
    """By the people's own values of the attribute, then by each group column."""
    columns = {
        name: [finding.row.groups[name] or value_text(None) for finding in scored]
        for name in scored[0].row.groups
        if attribute is None or fold(name) != fold(attribute)
    }
    if attribute is not None:
        values = [finding.decision.person[attribute] for finding in scored if finding.decision]
        is_number = isinstance(scored[0].contract.inputs[attribute], Numeric)
        columns = {
            attribute: _spanned(values, harmed) if is_number else list(map(value_text, values)),
            **columns,
        }
    for column, labels in columns.items():
        everyone = Counter(labels)
        for label, count in Counter(labels[place] for place in harmed).most_common():
            yield Share(column, label, count, everyone[label])


def _spanned(values: list[Any], harmed: _Affected) -> list[str]:
    """Labels under which all numbers within the range of the harmed people's own are one group."""
    own = [values[place] for place in harmed if values[place] is not None]
    low, high = min(own, default=0), max(own, default=0)
    span = value_text(low) if low == high else f"{value_text(low)} to {value_text(high)}"
    return [span if value is not None and low <= value <= high else value_text(value) for value in values]
