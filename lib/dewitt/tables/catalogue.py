"""Find a table: built in, or in the user's files."""

import csv
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from importlib.resources import files as package_files

from dewitt.core.errors import ConfigError, suggest
from dewitt.files import store
from dewitt.files.other_sheets import split_sheet
from dewitt.files.toml import spelt
from dewitt.tables.by_contract_year import parse_factors, parse_select
from dewitt.tables.csv_format import parse_cells
from dewitt.tables.doubts import closed, swapped_sexes, with_findings
from dewitt.tables.mortality import Mortality
from dewitt.tables.place import Place
from dewitt.tables.rates import SEXES, Kind, Table, check_rates, looks_like_scale, rates_by_age
from dewitt.tables.soa import is_soa, locate
from dewitt.tables.xtbml import parse_select_xtbml, parse_xtbml, xtbml_of

TABLE_LIMIT = 20 * store.MEGABYTE
_KINDS = {"mortality": "a mortality table", "improvement": "an improvement scale"}

GENERATIONAL: dict[str, tuple[str, str, str, int, int | None]] = {
    "gar-1994": ("1994 Group Annuity Reserving Table", "gam-1994-static", "scale-aa", 1994, None),
    "iar-2012": ("2012 Individual Annuity Reserving Table", "iam-2012-period", "scale-g2", 2012, 6),
    "vm22-individual": ("VM-22 for individual payout annuities", "iam-2012-basic", "scale-g2", 2012, None),
    "vm22-settlement": ("VM-22 for standard structured settlements", "iam-1983", "scale-g2", 2011, None),
}
"""The title, table, scale, base year and decimals of each built-in generational table."""
INDIVIDUAL_FACTORS, SETTLEMENT_FACTORS = "vm22-table-6-8", "vm22-table-6-9"
PRESCRIBED = {"vm22-individual": INDIVIDUAL_FACTORS, "vm22-settlement": SETTLEMENT_FACTORS}
"""The factors that VM-22's section 6.C.8 puts on two of those."""
_MANUAL = "NAIC Valuation Manual (2026), VM-22 section 6.C.8"

TableName = str | Mapping[str, str]
"""A built-in name, a file, or one of those for each sex."""

Reader = Callable[[str, str, int], bytes]
"""Gives the bytes at a path, from the path, what the file is for, and its size limit."""


def read_here(path: str, what: str, limit: int) -> bytes:
    return store.read(locate(path), what, limit)


def _data(name: str) -> bytes:
    return (package_files("dewitt.tables") / "data" / f"{name}.csv").read_bytes()


@cache
def index() -> dict[str, dict[str, str]]:
    """The title, kind, ages and source of each built-in table, by name."""
    return {row["name"]: row for row in csv.DictReader(_data("index").decode().splitlines())}


def catalogue() -> list[dict[str, object]]:
    """A row for everything that is built in, the generational tables included."""
    rows = dict(index())
    for name, (title, table, scale, base_year, _) in GENERATIONAL.items():
        rows[name] = rows[table] | {"title": f"{title} ({table} with {scale})", "kind": "generational"}
        if name in PRESCRIBED:
            rows[name] |= {"title": title, "base_year": str(base_year), "source": _MANUAL}
    return [
        {
            "name": name,
            "kind": row["kind"],
            "first_age": int(row["min_age"]),
            "last_age": int(row["max_age"]),
            "base_year": int(row["base_year"]) if row["base_year"] else None,
            "title": row["title"],
            "source": row["source"],
        }
        for name, row in rows.items()
    ]


def mortality_names() -> list[str]:
    return sorted([*GENERATIONAL, *(name for name, row in index().items() if row["kind"] == "mortality")])


@cache
def _built_in(name: str) -> Table:
    """These files are all alike, so they skip the search for a header, which would be most of the time."""
    row, lines = index()[name], list(csv.DictReader(_data(name).decode().splitlines()))
    return Table(
        name=name,
        kind="mortality" if row["kind"] == "mortality" else "improvement",
        rates={
            sex: rates_by_age({int(each["age"]): float(each[sex]) for each in lines}, name) for sex in SEXES
        },
        title=row["title"],
        source=row["source"],
        base_year=int(row["base_year"]) if row["base_year"] else None,
        age_basis=row["age_basis"].removesuffix("_assumed"),
    )


@cache
def _built_in_factors(name: str) -> Table:
    return replace(parse_factors(_data(name), name, Place()), source=_MANUAL, audits=())


def is_path(name: str) -> bool:
    return bool(re.search(r"[./\\]", name)) or is_soa(name)


def split_part(name: str) -> tuple[str, str | None]:
    """A file, and what follows a # at its end: the number of a table, a sheet or a year."""
    found = re.fullmatch(r"(.+)#([0-9]{1,4})", name)
    return (found[1], found[2]) if found else split_sheet(name)


def load_table(
    name: TableName, kind: Kind | None = None, read: Reader = read_here, place: Place | None = None
) -> Table:
    """A table or a scale. `kind` is what the caller needs; with none, a file's own rates decide."""
    table = _unchecked(name, kind, read, place or Place())
    return with_findings(table, swapped_sexes(table))


def _unchecked(name: TableName, kind: Kind | None, read: Reader, place: Place) -> Table:
    if not isinstance(name, str):
        return _of_each_sex(name, lambda one: _unchecked(one, kind, read, place))
    if name.lower() in GENERATIONAL:
        _, table_name, scale, base_year, _ = GENERATIONAL[name.lower()]
        factors = f'factors = "{name}", ' if name.lower() in PRESCRIBED else ""
        raise ConfigError(
            f'{name} is a table together with its scale. Here, give table = "{table_name}", {factors}'
            f'improvement = "{scale}" and base_year = {base_year}.'
        )
    if name.lower() in index():
        if place.is_given:
            raise ConfigError(f"{name} is built in, so it has no sheet or columns. Leave them out.")
        table = _built_in(name.lower())
    elif is_path(name):
        table = _from_file(name, kind, read, place)
    else:
        raise ConfigError(f"There is no table named '{name}'. {suggest(name, [*GENERATIONAL, *index()])}")
    if kind and table.kind != kind:
        raise ConfigError(
            f"{name} is {_KINDS[table.kind]}, and {_KINDS[kind]} is needed here. Choose another."
        )
    return table


def _of_each_sex(names: Mapping[str, str], load: Callable[[str], Table]) -> Table:
    male, female = (load(names[sex]) for sex in SEXES)
    for sex, table in zip(SEXES, (male, female), strict=True):
        if sex not in table.rates and names["male"] != names["female"]:
            raise ConfigError(
                f"{table.name} is given for {sex} lives and holds the other sex. Swap the files."
            )
    if bool(male.select) != bool(female.select):
        raise ConfigError(
            f"Only one of {male.name} and {female.name} has a select table. Name the ultimate table in each, "
            'as in "FILE#2", or use two files that both have one.'
        )
    return _paired(male, female)


def _paired(male: Table, female: Table) -> Table:
    rates = {
        sex: table.rates.get(sex) or next(iter(table.rates.values()))
        for sex, table in zip(SEXES, (male, female), strict=True)
    }
    return replace(
        male,
        name=" / ".join(dict.fromkeys([male.name, female.name])),
        rates=rates,
        audits=male.audits + female.audits,
        select=_paired(male.select, female.select) if male.select and female.select else None,
    )


def without_select(table: Table) -> Table:
    """Refuse a table with select rates, for a use that would otherwise drop them."""
    if table.select:
        raise ConfigError(f'{table.name} holds a select table too. Name its ultimate table, as in "FILE#2".')
    return table


def load_select(name: TableName, read: Reader, place: Place) -> Table:
    if not isinstance(name, str):
        return _of_each_sex(name, lambda one: load_select(one, read, place))
    path, part = split_part(name)
    data = read(path, "select table", TABLE_LIMIT)
    if (root := xtbml_of(data, path)) is not None:
        return parse_select_xtbml(root, path, _number_of_table(path, part, place))
    if part and split_sheet(name)[1] is None:
        raise ConfigError(f"{path} has no numbered tables. Leave out #{part}.")
    return parse_select(data, name, place)


def load_factors(name: TableName, read: Reader, place: Place) -> Table:
    if not isinstance(name, str):
        return _of_each_sex(name, lambda one: load_factors(one, read, place))
    if name.lower() in PRESCRIBED:
        if place.is_given:
            raise ConfigError(f"{name} is built in, so it has no columns. Leave out factors_columns.")
        return _built_in_factors(PRESCRIBED[name.lower()])
    return parse_factors(read(split_sheet(name)[0], "file of factors", TABLE_LIMIT), name, place)


def _number_of_table(path: str, part: str | None, place: Place) -> int | None:
    if place.is_given or not (part or "1").isdigit():
        raise ConfigError(
            f'{path} has numbered tables, and no sheets or columns to name. Choose one as in "{path}#2".'
        )
    return int(part) if part else None


def _from_file(name: str, kind: Kind | None, read: Reader, place: Place) -> Table:
    path, part = split_part(name)
    data = read(path, "table", TABLE_LIMIT)
    if (root := xtbml_of(data, path)) is not None:
        table = parse_xtbml(root, path, _number_of_table(path, part, place))
    else:
        cells = parse_cells(data, path, place, part)
        rates = cells.rates(path)
        seen: Kind = "improvement" if all(map(looks_like_scale, rates.values())) else "mortality"
        table = Table(name, kind or seen, rates, audits=cells.audits)
    for sex, rates_of_sex in table.rates.items():
        check_rates(rates_of_sex, table.kind, f"{path} ({sex})")
    return table


def load_mortality(name: str, read: Reader = read_here) -> Mortality:
    """Mortality by a built-in name, or a table's file used as it stands."""
    if name.lower() in GENERATIONAL:
        _, table, scale, base_year, decimals = GENERATIONAL[name.lower()]
        factors = load_factors(name, read, Place()) if name.lower() in PRESCRIBED else None
        return Mortality(
            name.lower(), _built_in(table), _built_in(scale), base_year, decimals=decimals, factors=factors
        )
    place = Place(heading=f"[mortality.own]   # and name this in place of the file\ntable = {spelt(name)}")
    found = closed(load_table(name, "mortality", read, place), None, place)
    return Mortality(found.name, found, select=found.select)
