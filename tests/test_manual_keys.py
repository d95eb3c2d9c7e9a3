"""docs/study-file.md lists every key of a study, with the default that it really has."""

import re
import tomllib
from dataclasses import asdict

import pytest
from support import ROOT

import damp_hpc as dh
from damp_hpc.devices import KINDS
from damp_hpc.problem.quantities import QUANTITIES
from damp_hpc.settings import Settings
from damp_hpc.study import axes, schema, target_keys
from damp_hpc.study.identity import identify

PAGE = (ROOT / "docs/study-file.md").read_text(encoding="utf-8")
LOAD_FORMS = ("A random load", "A harmonic load", "A recorded load")
# The sections of the page, and the tables whose keys they list between them.
TABLES = {
    ("`[model]`",): [schema.ModelTable],
    ("A beam or a cable",): [schema.BeamTable],
    ("A chain or two rows",): [schema.MassesTable],
    ("Matrices",): [schema.MatricesTable],
    ("`[internal]`",): list(schema.INTERNALS.values()),
    ("`[objective]`",): [schema.ObjectiveTable],
    ("Places",): [schema.PlaceTable],
    ("`[[damper]]`",): [schema.DamperTable],
    ("Bounds",): [schema.BoundsTable],
    ("`[budget]`",): [schema.BudgetTable],
    ("`[load]`", *LOAD_FORMS): [schema.LoadTable, schema.RecordKeys],
    ("A target spectrum",): [
        target_keys.Eurocode8Keys,
        target_keys.Asce7Keys,
        target_keys.TableKeys,
        target_keys.FileKeys,
    ],
    ("`[response]`",): [schema.ResponseTable],
    ("`[[scenario]]`",): [schema.ScenarioTable],
    ("`[solver]`",): [schema.SolverTable],
    ("Ranges",): [axes._Span, schema.Range],
}

CHAIN = {
    "model": {"kind": "chain", "masses": [1.0, 2.0], "stiffness": 100.0},
    "internal": {"kind": "modal", "ratio": 0.02},
    "objective": {"minimise": "sum"},
    "damper": [{"at": 1}],
    "budget": {"total": 5.0},
    "response": {"quantity": "displacement", "at": 2},
    "scenario": [{"nu": 0.5}],
}
GIVEN = CHAIN | {"load": {"kind": "ground", "records": [[0.0, 0.1, -0.1, 0.0]], "units": "g", "step": 0.1}}
MADE = CHAIN | {"load": {"kind": "ground", "records": 1, "target": {"code": "asce7", "sds": 1, "sd1": 0.6, "tl": 8}}}


def rows(heading):
    """The key, the unit and the default in each row of a section's table of keys."""
    section = PAGE.split(f"# {heading}\n")[1].split("\n#")[0]
    table = section.split("| Key | Unit | Default | Meaning |\n|---|---|---|---|\n")[1].split("\n\n")[0]
    cells = [[cell.strip() for cell in line.split("|")[1:4]] for line in table.splitlines()]
    return [(key.strip("`"), unit, default) for key, unit, default in cells]


def literal(cell):
    """The value in a cell, or None if it is given in words."""
    return tomllib.loads(f"value = {cell.strip('`')}")["value"] if cell.startswith("`") else None


def own_fields(tables):
    """Without the keys that the page lists once for several tables."""
    fields = {}
    for table in tables:
        bases = {schema.ModelTable, schema.PlaceTable} & set(table.__bases__)
        shared = {key for base in bases for key in base.model_fields}
        fields |= {key: own for key, own in table.model_fields.items() if key not in shared}
    return fields


def descendants(table):
    return {own for child in table.__subclasses__() for own in (child, *descendants(child))}


def test_no_table_of_the_schema_is_left_out():
    assert descendants(schema.Keys) == {schema.StudyFile, *(table for tables in TABLES.values() for table in tables)}
    assert set(re.findall(r"^## `\[+(\w+)\]+`$", PAGE, flags=re.MULTILINE)) == set(schema.StudyFile.model_fields)


def test_every_choice_is_named():
    assert not [word for word in (*QUANTITIES, *KINDS) if f"`{word}`" not in PAGE]
    assert not [word for word in (*schema.MODELS, *schema.INTERNALS) if f'`"{word}"`' not in PAGE]


@pytest.mark.parametrize("headings", TABLES, ids=lambda headings: headings[0])
def test_keys_and_defaults_are_the_schemas(headings):
    fields = own_fields(TABLES[headings])
    assert {key for heading in headings for key, _, _ in rows(heading)} == set(fields)
    for heading in headings:
        for key, _, cell in rows(heading):
            default = (asdict(Settings()) if heading == "`[solver]`" else {}).get(key, fields[key].default)
            if fields[key].is_required():
                assert cell == "required", key
            elif default is not None:
                assert literal(cell) == (pytest.approx(default, rel=1e-5) if type(default) is float else default), key
            else:  # a form of load is chosen by its keys, so the schema cannot require them
                assert literal(cell) is not None or cell in ("–", "automatic", "all") or heading in LOAD_FORMS, key


def applied_by_readers():
    """The page's defaults of which the schema knows nothing, since the code that reads the table applies them."""
    for headings, tables in TABLES.items():
        for heading in headings:
            for key, _, cell in rows(heading):
                if literal(cell) is not None and own_fields(tables)[key].default is None:
                    yield f"{'load' if heading in LOAD_FORMS else heading.strip('`[]')}.{key}", literal(cell)


def case_names(study):
    return [(case.load, case.scenario) for case in dh.evaluate(study, 1.0).cases]


def identity(study):
    return identify(study.problem, study.starts, study.settings)


@pytest.mark.parametrize(("key", "value"), list(applied_by_readers()))
def test_writing_a_default_changes_nothing(key, value):
    tables = MADE if key == "load.seed" else GIVEN
    # A name that is given enters the identity, so for names we compare what is shown.
    seen = case_names if key.endswith(".name") else identity
    assert seen(dh.load_study(tables, {key: value})) == seen(dh.load_study(tables))
