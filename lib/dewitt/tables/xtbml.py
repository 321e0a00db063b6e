"""XTbML, the format in which the Society of Actuaries publishes tables."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import InputAudit, Unused
from dewitt.files.numbers import parse_number
from dewitt.files.text import decode
from dewitt.files.workbooks import is_workbook
from dewitt.tables.by_contract_year import select_rates
from dewitt.tables.rates import Rates, Table, rates_by_age, rates_by_age_and_year
from dewitt.tables.soa_export import export_as_xtbml
from dewitt.tables.titles import sexes_named

_NOT_DEATHS = re.compile(r"termination|claim|incidence|lapse|withdrawal|recovery|remarriage|selection", re.I)
_BY_ATTAINED_AGE, _AM92 = re.compile(r"\[x *- *t\]"), "2360"
"""The CMI prints select rates by attained age, as q[x-t]+t. The Society's file of AM92 does so without saying it."""
_LEAST_AT_THE_JOIN = 0.45


def xtbml_of(data: bytes, file: str) -> Element | None:
    """A file's XTbML, if it is that or the Society's export of it."""
    if not is_workbook(data) and decode(data[:200]).lstrip().startswith("<"):
        return _root(data, file)
    return export_as_xtbml(data, file)


def parse_xtbml(root: Element, file: str, part: int | None = None) -> Table:
    """The table in an XTbML file. `part` chooses, from 1, where the file has several.

    A file of one select table and one ultimate table gives the second, with the first as its `select`.
    """
    parts = root.findall("{*}Table")
    if part is None and sorted(map(_is_select, parts)) == [False, True] and not any(map(_is_abridged, parts)):
        ultimate = _parsed(root, file, 2 if _is_select(parts[0]) else 1)
        whole = replace(ultimate, name=file, title=f"{_text(root, 'TableName')} (its ultimate rates)")
        select = parse_select_xtbml(root, file, None)
        _check_they_join(select, ultimate, file)
        return replace(whole, audits=(InputAudit((file,)),), select=select)
    return _parsed(root, file, part)


def _check_they_join(select: Table, ultimate: Table, file: str) -> None:
    """Some files label the ages of their ultimate rates by the age at issue, which would shift every one."""
    advice = "Save the rates that you mean as CSV files, and give them as table and select."
    if not ultimate.rates.keys() <= select.rates.keys():
        raise ConfigError(
            f"{file} has select rates for {listed(select.rates)} lives, and ultimate rates for "
            f"{listed(ultimate.rates)}. {advice}"
        )
    last, later = select.of(sex := next(iter(ultimate.rates))), ultimate.of(sex)
    by_age = dict(zip(later.ages.tolist(), later.values.tolist(), strict=True))
    ratios = [
        row[-1] / by_age[age + len(row) - 1]
        for age, row in zip(last.ages.tolist(), last.values, strict=True)
        if by_age.get(age + len(row) - 1) and not np.isnan(row[-1])
    ]
    if ratios and np.median(ratios) < _LEAST_AT_THE_JOIN:
        raise ConfigError(
            f"The select rates of {file} do not run into its ultimate rates: in their last year they are "
            f"{np.median(ratios):.0%} of those at the same age. {advice}"
        )


def parse_select_xtbml(root: Element, file: str, part: int | None) -> Table:
    """Some publishers count durations from 0."""
    parts = [one for number, one in enumerate(root.findall("{*}Table"), 1) if part in (None, number)]
    selects = [one for one in parts if _is_select(one) and not _is_abridged(one)]
    if len(selects) != 1 or _NOT_DEATHS.search(_text(root, "ContentType")):
        raise ConfigError(
            f"{file} does not hold one select table of mortality, with a rate for every age at issue. "
            f'If it has several, choose one as in "{file}#1".'
        )
    _refuse_scaling(selects[0], file)
    rows = {_place(row, file): _values(row, file) for row in selects[0].findall("{*}Values/{*}Axis")}
    from_zero = any(0 in row for row in rows.values())
    values = {age: {year + from_zero: rate for year, rate in row.items()} for age, row in rows.items() if row}
    texts = [_text(root, "TableName"), _text(selects[0], "TableDescription"), _text(root, "TableDescription")]
    if _BY_ATTAINED_AGE.search(" ".join(texts)) or _text(root, "TableIdentity") == _AM92:
        values = _by_age_at_issue(values)
    rates = select_rates(values, file)
    if np.nanmax(rates.values) > 1 or np.nanmin(rates.values) < 0:
        raise ConfigError(f"{file} has select rates that are not from 0 to 1. Use another file.")
    return Table(f"{file} (select)", "mortality", dict.fromkeys(sexes_named(*texts), rates))


def _by_age_at_issue(by_attained_age: dict[int, dict[int, float]]) -> dict[int, dict[int, float]]:
    values: dict[int, dict[int, float]] = {}
    for age, row in by_attained_age.items():
        for year, rate in row.items():
            if age >= year - 1:
                values.setdefault(age - year + 1, {})[year] = rate
    return values


def _is_select(table: Element) -> bool:
    return _axes(table) == ["age", "duration"] and table.find("{*}Values/{*}Axis[@t]") is not None


def _axes(table: Element) -> list[str]:
    return [axis.get("id", "").strip().lower() for axis in table.findall(".//{*}AxisDef")]


def _parsed(root: Element, file: str, part: int | None) -> Table:
    content, name = _text(root, "ContentType"), _text(root, "TableName")
    if _NOT_DEATHS.search(content):
        raise ConfigError(
            f"{file} holds {content.lower()} rates, not mortality or improvement. Use another file."
        )
    parts = root.findall("{*}Table")
    if part is None and len(parts) > 1 and not any(map(_is_abridged, parts)):
        choices = "".join(f"\n  {n}: {_text(one, 'TableDescription')}" for n, one in enumerate(parts, 1))
        raise ConfigError(
            f'{file} holds {len(parts)} tables. Choose one by number, as in "{file}#2".{choices}'
        )
    if not 1 <= (1 if part is None else part) <= len(parts):
        raise ConfigError(
            f"{file} holds {len(parts)} tables, so it has no table {part or 1}. Check the file."
        )
    if any(map(_is_abridged, [parts[part - 1]] if part else parts)):
        raise ConfigError(
            f"{file} is an abridged table, with rates for groups of ages. Use one with a rate for every age."
        )
    chosen = parts[(part or 1) - 1]
    rates = _rates(chosen, file)
    title = _text(chosen, "TableDescription") if len(parts) > 1 else name
    texts = [name, _text(chosen, "TableDescription"), _text(root, "TableDescription")]
    described = f"{name} {_text(root, 'TableDescription')}"
    last, nearest = (re.search(words, described) for words in (r"ALB|Last Birthday", r"ANB|Nearest Birthday"))
    others = [
        Unused("rows", f"table {number}", "another was chosen")
        for number, one in enumerate(parts, 1)
        if one is not chosen
    ]
    return Table(
        name=f"{file}#{part}" if part else file,
        kind="improvement" if "scale" in content.lower() or rates.first_year else "mortality",
        rates=dict.fromkeys(sexes_named(*texts), rates),
        title=title,
        source=_text(root, "TableReference"),
        age_basis="last" if last else "nearest" if nearest else "",
        audits=(InputAudit((file,), unused=tuple(others)),),
    )


def _root(data: bytes, file: str) -> Element:
    try:
        root = fromstring(decode(data).lstrip(), forbid_dtd=True)
    except DefusedXmlException as error:
        raise ConfigError(f"{file} has a DTD or entities, which XTbML never needs. Remove them.") from error
    except (ParseError, ValueError) as error:
        raise ConfigError(f"{file} is not well-formed XML ({error}). Download it again.") from error
    if not root.tag.endswith("XTbML"):
        raise ConfigError(f"{file} is XML but not XTbML. Use a table from mort.soa.org, or a CSV.")
    return root


def _text(element: Element, tag: str) -> str:
    return " ".join((element.findtext(f".//{{*}}{tag}") or "").split())


def _is_abridged(table: Element) -> bool:
    return _text(table, "Increment") not in ("", "0", "1")


def _refuse_scaling(table: Element, file: str) -> None:
    if _text(table, "ScalingFactor") not in ("", "0"):
        raise ConfigError(
            f"{file} has a scaling factor. Save its rates as decimals in a CSV of age,male,female."
        )


def _rates(table: Element, file: str) -> Rates:
    _refuse_scaling(table, file)
    axes = _axes(table)
    # An ultimate table may declare the one duration from which it applies, and still give its rates by age alone.
    if axes == ["age"] or (axes == ["age", "duration"] and not _is_select(table)):
        return rates_by_age(_values(table, file), file)
    if axes == ["age", "year"]:
        rows = table.findall("{*}Values/{*}Axis")
        return rates_by_age_and_year({_place(row, file): _values(row, file) for row in rows}, file)
    raise ConfigError(
        f"{file} has rates by {' and '.join(axes) or 'no axis'}, as a select table does. "
        "Give a select table as select, beside the ultimate table that it runs into."
    )


def _place(element: Element, file: str) -> int:
    place = element.get("t", "").strip()
    if not re.fullmatch(r"[0-9]{1,4}", place):
        raise ConfigError(f"{file} has '{place}' where an age or a year should be. Correct it.")
    return int(place)


def _values(axis: Element, file: str) -> dict[int, float]:
    values: dict[int, float] = {}
    for cell in axis.findall(".//{*}Y"):
        if text := (cell.text or "").strip():
            place, value = _place(cell, file), parse_number(text)
            if value is None or place in values:
                raise ConfigError(f"{file} has '{text}' at {place}, which is not its one number. Correct it.")
            values[place] = value
    return values
