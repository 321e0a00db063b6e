"""An auditor's sample: contracts drawn without replacement, each with a chance in proportion to its reserve.

Each row gets a waiting time, drawn from its ids and the seed, whose mean is one over its reserve. The contracts
with the shortest times are the sample. That needs no shuffle, and is the same however the rows are split.
"""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.jobs.common.totals import Key, Totals
from dewitt.results.schemas import cents_of


@dataclass(frozen=True)
class Draw(Key[dict[str, float]]):
    """Its total has the shortest time of each contract that leads so far."""

    size: int
    seed: int
    basis: str

    def empty(self) -> dict[str, float]:
        return {}

    def merged(self, ours: dict[str, float], theirs: dict[str, float]) -> dict[str, float]:
        times = sorted((time, name) for name, time in (*ours.items(), *theirs.items()))
        shortest: dict[str, float] = {}
        for time, name in times:
            if len(shortest) < self.size:
                shortest.setdefault(name, time)
        return shortest

    def add(self, rows: pa.Table, totals: Totals) -> None:
        rows = rows.filter(pc.equal(rows["basis"], self.basis).to_numpy() & (cents_of(rows["reserve"]) > 0))
        names = pc.binary_join_element_wise(rows["contract_id"], rows["benefit_id"].fill_null(""), "\x1f")
        key = sha256(str(self.seed).encode()).hexdigest()[:16]
        hashes = pd.util.hash_array(names.to_numpy().astype(object), hash_key=key, categorize=False)
        times = -np.log(((hashes >> np.uint64(11)) + 0.5) / 2**53) / cents_of(rows["reserve"])
        by_contract = pa.table({"id": rows["contract_id"], "time": times}).group_by("id", use_threads=False)
        leaders = by_contract.aggregate([("time", "min")]).sort_by("time_min")[: self.size]
        totals.add(self, dict(zip(leaders["id"].to_pylist(), leaders["time_min"].to_pylist(), strict=True)))
