"""Find the ids that an extract has more than once."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dewitt.errors import DataError
from dewitt.inforce.layout import RAW_IDS

DRIVER_SORT_LIMIT = 20_000_000
"""Up to this many rows, sorting their hashes on the driver (8 bytes each) is quicker than a shuffle."""
DUPLICATE_LIMIT = 1_000_000


def find_duplicates(raw: DataFrame, rows: int | None, name: str) -> set[tuple[str, str | None]]:
    """Repeated pairs of contract and benefit. Hashes find the candidates, and the real ids confirm them."""
    keys = [key for key in RAW_IDS if key in raw.columns]
    ids = raw.select(*keys, F.xxhash64(*keys).alias("hash"))
    if rows is not None and rows <= DRIVER_SORT_LIMIT:
        hashes = np.sort(_hashes(ids))
        repeated = np.unique(hashes[1:][hashes[1:] == hashes[:-1]])
    else:
        repeated = _hashes(ids.groupBy("hash").count().where("count > 1").limit(DUPLICATE_LIMIT + 1))
    if len(repeated) > DUPLICATE_LIMIT:
        raise DataError(
            f"{name} has over {DUPLICATE_LIMIT:,} ids more than once. "
            "Look for a file that is there twice, or map benefit_id."
        )
    if not len(repeated):
        return set()
    candidates = F.broadcast(raw.sparkSession.createDataFrame(pd.DataFrame({"hash": repeated})))
    confirmed = ids.join(candidates, "hash").groupBy(*keys).count().where("count > 1").collect()
    return {(row[0], row[1] if len(keys) > 1 else None) for row in confirmed if row[0] is not None}


def _hashes(rows: DataFrame) -> np.ndarray:
    collected: pd.DataFrame = rows.select("hash").toPandas()
    return collected["hash"].to_numpy()
