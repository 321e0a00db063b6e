"""Keep rated settlements off the factors that VM-22 prescribes for standard lives."""

import numpy as np
import pandas as pd

from dewitt.annuity.contracts import is_word
from dewitt.bases.basis import Basis
from dewitt.core.arrays import Ints, Mask
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.derived import rate_up_band
from dewitt.tables.catalogue import INDIVIDUAL_FACTORS, SETTLEMENT_FACTORS


def refuse_rated_lives(
    batch: InforceBatch, records: pd.DataFrame, basis: Basis, places: dict[str, int], chosen: Ints
) -> Mask:
    """Stop at them, or mark them in a trial. `chosen` has the place of each record's mortality, or -1."""
    refused = np.zeros(len(records), bool)
    for name, mortality in basis.tables.items():
        factors = mortality.factors.name if mortality.factors else ""
        if factors not in (INDIVIDUAL_FACTORS, SETTLEMENT_FACTORS):
            continue
        is_settlement = is_word(records, "product", "settlement") | (factors == SETTLEMENT_FACTORS)
        rated = (chosen == places[name]) & is_settlement & (rate_up_band(records) != "standard")
        if rated.any():
            batch.refuse(
                records.index[rated],
                f"is a rated settlement, and the basis {basis.name} gives it {name}, whose factors are for "
                "standard lives. VM-22 prescribes its table 6.10 for a rate-up to 20 years, and 6.11 above. "
                'Give each as the factors of a [mortality.NAME] with table = "vm22-settlement", '
                "and choose among them by rules on rate_up_band.",
            )
        refused |= rated
    return refused
