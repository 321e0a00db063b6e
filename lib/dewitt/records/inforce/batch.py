"""A batch of the in-force, with what its checks leave for the jobs."""

from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.records.batch import Batch, as_labels
from dewitt.records.inforce.columns import column_named
from dewitt.records.inforce.ids import contract_numbers
from dewitt.records.layout import Layout

if TYPE_CHECKING:
    from dewitt.records.inforce.request import InforceRequest


class InforceBatch(Batch["InforceRequest"]):
    def __init__(self, raw: pa.Table, layout: Layout["InforceRequest"], on: date | None = None) -> None:
        super().__init__(raw, layout, on)
        self.issue_assumed = np.zeros(len(raw), bool)
        self.death_from_file = np.zeros(len(raw), bool)
        self.restored = np.zeros(len(raw), bool)
        """Where a reduced check was put back to the full amount."""
        self.bucket_in_doubt = np.zeros(len(raw), np.int8)
        """Each row's `Doubt`, or 0."""

    @cached_property
    def contracts(self) -> np.ndarray | None:
        """The rows' `contract_numbers`."""
        return contract_numbers(self.raw)


def yearly_income(records: pd.DataFrame) -> np.ndarray:
    """Each record's full yearly amount, or NaN where that cannot be told."""
    yearly = records["payment"].to_numpy() * records["frequency"].to_numpy()
    return (
        np.where(unknown, records["annual_payment"], yearly)
        if (unknown := np.isnan(yearly)).any()
        else yearly
    )


def labels(values: pd.Series, missing: str = "unknown") -> pd.Series:
    """Any conformed column of the in-force as categories of text, for grouping and for messages."""
    return as_labels(values, missing, column_named(str(values.name)).named)
