"""A table's figures as decimals, from percents, rates per thousand, or numbers of survivors."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise

from dewitt.core.errors import ConfigError
from dewitt.files.rows import Row, Sheet
from dewitt.tables.place import Place
from dewitt.tables.rates import CLOSED_BY

_HARDLY_ANY = 1e-4


def with_unit(sheet: Sheet, columns: Sequence[str], place: Place, are_decimals: bool = False) -> Sheet:
    """`are_decimals` says that the figures themselves prove it, whatever their header says."""
    unit = place.columns.get("unit", "decimal" if are_decimals else None)
    remedy = place.with_columns({"unit": "decimal"}, 'or "percent"')
    return sheet.with_rates(columns, None if unit is None else unit == "percent", remedy)


def figure_in(sheet: Sheet, row: Row, column: str, place: Place) -> float:
    figure = sheet.number(row, column)
    # Moving the point, unlike dividing, gives 12.851 the very bits of 0.012851.
    return float(Decimal(repr(figure)).scaleb(-3)) if place.columns.get("unit") == "per_thousand" else figure


def rates_from_survivors(alive: Mapping[int, float], where: str) -> dict[int, float]:
    """The last age has a rate only if the table has plainly run out there. Otherwise it ends a year sooner."""
    ages, rates = sorted(alive), {}
    for age, older in pairwise(ages):
        if older != age + 1:
            raise ConfigError(f"{where} has a gap in its ages, from {age} to {older}. Give every age.")
        if not 0 <= alive[older] <= alive[age]:
            raise ConfigError(
                f"{where} has {alive[age]:g} survivors at age {age}, and {alive[older]:g} a year later. Correct it."
            )
        if alive[age]:
            rates[age] = (alive[age] - alive[older]) / alive[age]
    last = ages[-1]
    if alive[last] and (last >= CLOSED_BY or alive[last] < _HARDLY_ANY * alive[ages[0]]):
        rates[last] = 1.0
    if not rates:
        raise ConfigError(f"{where} has too few survivors to give a rate. Check that it is the right file.")
    return rates
