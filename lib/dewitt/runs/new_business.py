"""An open office: a file of model points, sold again each year."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import Assumptions
from dewitt.annuity.calendar import add_months, close_of, day_number
from dewitt.annuity.contracts import Contracts, contracts_at
from dewitt.config.assignment import Bases, assumptions_of, choose
from dewitt.config.loading import Config
from dewitt.config.settings import ProjectionSettings
from dewitt.errors import ConfigError
from dewitt.inforce.batch import Batch
from dewitt.inforce.checks import checked
from dewitt.inforce.columns import Column
from dewitt.inforce.derived import add_derived
from dewitt.inforce.layout import Layout, Request, require_columns
from dewitt.inforce.settings import InforceSettings
from dewitt.inforce.small_files import read_small
from dewitt.inforce.survey import settle_here
from dewitt.storage.files import MEGABYTE

MODEL_POINTS_LIMIT = 10 * MEGABYTE
_COUNT = Column("count", "number", default=1.0, low=0, hint="is negative")


@dataclass(frozen=True)
class Sales:
    """One year's, each valued from the opening of its issue date."""

    records: pd.DataFrame
    contracts: Contracts
    assumptions: list[Assumptions]
    weights: np.ndarray


def yearly_sales(
    config: Config, settings: ProjectionSettings, request: Request, bases: Bases
) -> Iterator[Sales]:
    """Every date of a model point moves by whole years, so that it is first issued in the projection's first year."""
    business = settings.new_business
    if business is None:
        return
    batch = _model_points(config, business.path, request, bases.on)
    points = batch.records
    first_shift = -((day_number(points["issue_date"]) - close_of(bases.on)) // 360)
    dates = list(points.select_dtypes("datetime"))
    stated = {name for name in points if batch.files[0].has(name)}
    unstated = {
        name: np.nan for name in ("issue_year", "issue_quarter", "birth_year") if name in set(points) - stated
    }
    for year in range(min(business.years, settings.years or business.years)):
        moved = {name: add_months(points[name], 12 * (first_shift + year)) for name in dates}
        batch.records = records = points.assign(**moved, **unstated)
        add_derived(batch)
        choices, _ = choose(batch, records, bases, needed=np.ones(len(records), bool))
        batch.stop_at_first_reject()
        issue = records["issue_date"]
        contracts = contracts_at(
            records, bases.on, issue - pd.Timedelta(days=1), np.maximum(day_number(issue), close_of(bases.on))
        )
        yield Sales(
            records,
            contracts,
            assumptions_of(records, bases, choices),
            records["count"].to_numpy() * (1 + business.growth) ** year,
        )


def _model_points(config: Config, path: str, inforce: Request, on: date) -> Batch:
    """They have the standard headers, whatever the in-force has."""
    request = Request(
        InforceSettings(path=path, payment_after_death="full"),
        {**inforce.columns, "count": _COUNT},
        needs_issue_date=True,
    )
    raw, source = read_small(
        config.inputs.read(path, "file of model points", MODEL_POINTS_LIMIT), path, request
    )
    chosen_by = {column.name for basis in config.bases.values() for column in basis.columns}
    require_columns(
        [source],
        replace(
            request, columns={name: column for name, column in request.columns.items() if name in chosen_by}
        ),
    )
    if not len(raw):
        raise ConfigError(f"{path} has no model points. Add some, or remove projection.new_business.")
    batch = checked(raw, Layout(request, settle_here(raw, source, request), on), on)
    for name in ("death_date", "joint_death_date"):
        batch.reject(
            batch.records[name].notna(), name, "is given for a contract that is yet to be sold; remove it"
        )
    batch.stop_at_first_reject()
    return batch
