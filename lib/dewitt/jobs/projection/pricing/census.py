"""A plan's census: records that are read as an in-force is, and are all bought on the day after the valuation date."""

from dataclasses import replace
from datetime import date, timedelta

import pyarrow as pa

from dewitt.bases.choice import Bases
from dewitt.config.dated import DatedConfig
from dewitt.config.pricing_settings import CensusSettings
from dewitt.core.calendar import as_dates
from dewitt.jobs.common.classify import Valued, classify
from dewitt.jobs.common.totals import Totals
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.request import INFORCE, InforceRequest
from dewitt.records.layout import Layout
from dewitt.sources.extracts import FileExtract
from dewitt.sources.inforce import Inforce
from dewitt.sources.reader import open_extract
from dewitt.sources.source import Source

CENSUS = replace(INFORCE, name="census", section="pricing.census")


def day_of_sale(on: date) -> date:
    return on + timedelta(1)


def open_census(config: DatedConfig, census: CensusSettings, sold: InforceRequest, on: date) -> Source:
    """Unless it has assumptions of its own for deferred pensions, it takes those of `sold`."""
    deferred = census.deferred if "deferred" in census.model_fields_set else sold.settings.deferred
    defaults = {"issue_date": str(day_of_sale(on))} | census.defaults
    settings = census.model_copy(update={"defaults": defaults, "deferred": deferred})
    others = [*config.named_files, config.output]
    extract = Inforce(settings, config.file.folder, config.settings.valuation_dates, others, CENSUS).extract(
        on
    )
    request = replace(sold, settings=settings, kind=CENSUS)
    return open_extract(extract, request) if isinstance(extract, FileExtract) else extract.open(request)


def reject_unnamed(batch: InforceBatch, by: str) -> None:
    batch.reject(
        batch.records[by].isna() & ~batch.rejected, by, "is empty, and pricing.by needs it; fill it in"
    )


def bought(raw: pa.Table, layout: Layout, bases: Bases, by: str, totals: Totals) -> Valued:
    """The sound records that have something left to pay. Every row is counted."""
    batch, sale = checked(raw, layout, bases.on), day_of_sale(bases.on)
    batch.reject(
        (as_dates(batch.records["issue_date"]) != as_dates(sale)) & ~batch.rejected,
        "issue_date",
        f"is not {sale}, when the census is bought; remove the column, or list it in pricing.census.ignore_columns",
    )
    reject_unnamed(batch, by)
    return classify(batch, bases, totals, issued_by=sale)
