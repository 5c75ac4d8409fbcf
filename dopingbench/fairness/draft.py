"""A first contract, drafted from a table and commented, for its author to correct."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import tomlkit

from dopingbench.fairness.columns import Guess, guess, looks_like_an_identifier, looks_protected
from dopingbench.fairness.padding import as_the_system_spells
from dopingbench.fairness.people import ends_in_totals, read_people, read_table
from dopingbench.fairness.words import round_numbers
from drive_data import InputError
from drive_data.files import quoted
from drive_data.tables import Columns, find_column, fold, listed
from fairness_monitor import Decision, FairnessAwareSystem, FairnessContract, PersonError
from fairness_monitor.contracts import contract_from
from fairness_monitor.systems import Fitted, Reloadable, Scorer, as_fitted

_PEOPLE_SCORED = 500


@dataclass(frozen=True)
class Draft:
    """``left_out`` gives the reason for each column that is no input. ``output`` is None for a plain function."""

    text: str
    inputs: list[str]
    protected: list[str]
    left_out: dict[str, str]
    output: str | None


@dataclass(frozen=True)
class _Facts:
    """What ``draft.toml.j2`` is filled with. ``guessed``: the weights of 0 go by the columns' names alone."""

    table: str
    people: int
    inputs: dict[str, Guess]
    left_out: dict[str, str]
    passed: list[str]
    guessed: bool
    output: str | None
    higher_is_better: bool


def draft_contract(
    path: Path,
    system: Reloadable | None,
    protected: Sequence[str],
    skipped: Sequence[str],
    *,
    higher_is_better: bool,
) -> Draft:
    """The system, if given, says which columns count, and is tried on the table to size the limits."""
    fitted = as_fitted(system.system) if system else None
    read = [name for name in fitted.names if name not in fitted.dropped] if fitted else []
    table = read_table(path, [*read, *protected, *skipped])
    if ends_in_totals(table):
        raise InputError(f"{path}, line {table.lines[-1]}, seems to be a row of totals. Remove it.")
    guesses = _guesses(table, fitted, read, protected, skipped)
    inputs = {name: found for name, found in guesses.items() if found.keys}
    left_out = {name: found.notes[0] for name, found in guesses.items() if not found.keys}
    if fitted and not read and fitted.width not in (None, len(inputs)):
        raise InputError(
            f"The model takes {fitted.width} columns without names, and {path} gives {len(inputs)}: "
            f"{listed(inputs)}. Leave out the others with --skip."
        )
    weightless = [name for name, found in inputs.items() if found.keys.get("weight") == 0]
    facts = _Facts(
        table=path.name,
        people=len(table),
        inputs=inputs,
        left_out=left_out,
        passed=[name for name in left_out if name in read],
        guessed=bool(weightless) and not protected,
        output=fitted.output if fitted else None,
        higher_is_better=higher_is_better,
    )
    _read_back(path, facts)
    outputs = None
    if system:
        try:
            outputs = _output_range(path, system, facts)
        except PersonError:
            # Code of the user's own does not tell what it needs, and may insist on a column that it only drops.
            passed = [name for name in left_out if name in read or fold(name) not in map(fold, skipped)]
            facts = replace(facts, passed=passed)
            outputs = _output_range(path, system, facts)
    return Draft(_render(facts, outputs), list(inputs), weightless, left_out, facts.output)


def _guesses(
    table: Columns, fitted: Fitted | None, read: list[str], protected: Sequence[str], skipped: Sequence[str]
) -> dict[str, Guess]:
    """For each column. Those that the model ``read`` come first, and are spelt as it spells them."""
    names = read + [name for name in table.names if name and fold(name) not in map(fold, read)]
    chosen, unwanted = (
        [names[find_column(table.source, names, n)] for n in given] for given in (protected, skipped)
    )
    known = fitted.categories() if fitted else {}
    guesses = {}
    for name in names:
        if name in unwanted:
            guesses[name] = Guess({}, ["it was skipped"])
        elif read and name not in read:
            guesses[name] = Guess({}, ["the model does not read it"])
        elif name not in chosen and name not in known and looks_like_an_identifier(table, name):
            guesses[name] = Guess({}, ["it seems to name people"])
        else:
            is_protected = name in chosen if chosen else looks_protected(name)
            found = guess(table, name, known.get(name), protected=is_protected)
            guesses[name] = (
                Guess(found.keys | {"weight": 0}, found.notes) if found.keys and is_protected else found
            )
    return guesses


def _read_back(path: Path, facts: _Facts) -> FairnessContract:
    """As a user's file would be read, so that no draft is written that the audit refuses."""
    return contract_from(tomllib.loads(_render(facts, None)), f"The draft from {path}")


def _output_range(path: Path, system: Reloadable, facts: _Facts) -> tuple[float, float]:
    contract = _read_back(path, facts)
    passed = Scorer(system, contract).passed
    table = read_table(path, [*contract.inputs, *passed])
    rows = read_people(table, contract, passed)
    contract, _ = as_the_system_spells(system, contract, table, rows)  # the audit says so
    people = [row.person for row in rows[:: len(rows) // _PEOPLE_SCORED + 1]]
    results = list(FairnessAwareSystem(system, contract, evaluations=1).audit(people, jobs=1))
    if not (outputs := [result.output for result in results if isinstance(result, Decision)]):
        raise PersonError(
            f"The system scores nobody from the columns {listed(contract.inputs)}. {rows[0]}: {results[0]}"
        )
    return min(outputs), max(outputs)


def _render(facts: _Facts, outputs: tuple[float, float] | None) -> str:
    """The limits are shares of the outputs' scale: 1 for what looks like a probability, else their rounded range."""
    low, high = outputs or (0.0, 1.0)
    scale = 1.0 if 0 <= low <= high <= 1 or low == high else round_numbers(high - low, 1)[0]
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
    )
    environment.filters.update(toml=_toml, key=lambda name: tomlkit.key(name).as_string(), quoted=quoted)
    template = files(__package__).joinpath("draft.toml.j2").read_text(encoding="utf-8")
    return environment.from_string(template).render(vars(facts), outputs=outputs, scale=scale)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return str(tomlkit.item(value).as_string())
