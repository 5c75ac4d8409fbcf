"""Categories that a table pads with spaces, as in "m ". A system that was trained on that table may know only those."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dopingbench.fairness.people import Row
from drive_data.files import quoted
from drive_data.kinematics import Floats
from drive_data.tables import Columns, fold
from fairness_monitor import FairnessContract, Numeric, PersonError
from fairness_monitor.systems import Scorer

_PEOPLE_TRIED = 50


def as_the_system_spells(
    system: Any, contract: FairnessContract, table: Columns, rows: Sequence[Row]
) -> tuple[FairnessContract, list[str]]:
    """The contract to audit by, and what to warn of. The system is tried on both spellings of each padded column.

    The table's spelling is taken if the system tells more categories apart in it than in the contract's.
    """
    cautions = []
    for name, attribute in contract.inputs.items():
        if isinstance(attribute, Numeric):
            continue
        usual = {fold(cell): cell for cell in table.as_written(name)}
        padded = {word: cell for word, cell in usual.items() if cell != cell.strip()}
        values = [padded.get(fold(v), v) if isinstance(v, str) else v for v in attribute.values]
        if values == list(attribute.values) or len(set(values)) < len(values):
            continue
        other = replace(contract, inputs={**contract.inputs, name: replace(attribute, values=values)})
        own, others = (_outputs(system, each, name, rows) for each in (contract, other))
        if np.allclose(own, others, equal_nan=True):
            continue
        example = next(value for value in values if value not in attribute.values)
        is_better = _told_apart(others) > _told_apart(own)
        contract = other if is_better else contract
        cautions.append(
            f"The table pads {quoted(name)} with spaces, as in {quoted(str(example))}, and the system scores that "
            f"differently. It is given the {'table' if is_better else 'contract'}'s spelling. If it was trained on "
            "the other, the audit says nothing about this input: spell the categories so in both files."
        )
    return contract, cautions


def _outputs(system: Any, contract: FairnessContract, name: str, rows: Sequence[Row]) -> Floats:
    """A row for each category of this input, with the outputs for some people if they had it."""
    scorer, space, points, passed = Scorer(system, contract), contract.space, [], []
    for person in [row.person for row in rows if isinstance(row.person, dict)][:_PEOPLE_TRIED]:
        with contextlib.suppress(PersonError):
            points.append(space.encode(person, may_miss=True))
            passed.append(tuple(np.nan if person[n] is None else person[n] for n in scorer.passed))
    column = space.names.index(name)
    is_it = np.arange(len(space.names)) == column
    codes = range(int(space.sizes[column])) if points else ()
    return np.array([scorer(np.where(is_it, code, points), passed)[0] for code in codes])


def _told_apart(outputs: Floats) -> int:
    return len({row.round(9).tobytes() for row in outputs if np.isfinite(row).any()})
