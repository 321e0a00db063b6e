"""Compare two valuations: their inputs, their totals, and each record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.config.inputs import Inputs
from dewitt.core.errors import ConfigError
from dewitt.core.findings import Code, finding
from dewitt.files import store
from dewitt.files.locations import parent_of, shown
from dewitt.files.manifests import manifest_at
from dewitt.jobs.common.plan import Plan, still_to_do
from dewitt.jobs.common.published_amounts import open_amounts
from dewitt.jobs.common.totals import Count, Totals
from dewitt.jobs.common.vm22_basis import created_by
from dewitt.jobs.diff import OF_TESTS, SUMMARY
from dewitt.jobs.diff.adequacy import changes_between
from dewitt.records.inforce.columns import IDS, RAW_IDS
from dewitt.records.inforce.ids import id_numbers, in_id_order
from dewitt.records.layout import Layout
from dewitt.records.raw import ids_in
from dewitt.results.folders import tidy
from dewitt.results.parquet import Written
from dewitt.results.result import Result, has_entities, has_parquet, input_hashes
from dewitt.results.schemas import MONEY, ZERO, ParquetOutput, as_money
from dewitt.results.writing import Draft
from dewitt.sources.source import Source

JOB = "diff"
STATUSES = ("added", "removed", "changed")


@dataclass(frozen=True)
class Rows(Count):
    status: str


@dataclass(frozen=True)
class DiffJob:
    by_contract: ClassVar[bool] = True
    old: Result
    new: Result

    @property
    def owners(self) -> list[str]:
        return ["entity", "block"] if has_entities(self.old) and has_entities(self.new) else ["block"]

    @property
    def output(self) -> ParquetOutput | None:
        if not (has_parquet(self.old) and has_parquet(self.new)):
            return None
        texts = [*IDS, "basis", *self.owners, "status", *(f"old_{name}" for name in self.owners)]
        columns = dict.fromkeys(texts, pa.string()) | dict.fromkeys(("old", "new", "change"), MONEY)
        return ParquetOutput("records", pa.schema(columns), "change")

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table:
        """A record that has only moved to another block or entity has changed too."""
        raw = in_id_order(raw)
        labels = {name: raw[f"_its_{name}"].cast(pa.string()) for name in ("basis", *self.owners)}
        rows = pa.table({"_side": raw["_side"], "cents": raw["_cents"], **labels}).to_pandas()
        rows = rows.assign(key=id_numbers(raw), row=np.arange(len(raw)))
        both = pd.merge(
            *(rows[rows["_side"] == side] for side in (0, 1)),
            "outer",
            ["key", "basis"],
            suffixes=("_old", ""),
        )
        old, new = (both[name].fillna(0).to_numpy(np.int64) for name in ("cents_old", "cents"))
        moved = np.any([both[name] != both[f"{name}_old"] for name in self.owners], axis=0)
        kept = moved | (old != new)
        both, old, new = both[kept], old[kept], new[kept]
        status = np.select([both["row_old"].isna(), both["row"].isna()], STATUSES[:2], STATUSES[2])
        for name in STATUSES:
            totals.add(Rows(name), int((status == name).sum()))
        places = both["row"].fillna(both["row_old"]).to_numpy(np.int64)
        texts = {
            "basis": both["basis"],
            **{name: both[name].where(both["row"].notna(), both[f"{name}_old"]) for name in self.owners},
        }
        texts |= {
            "status": status.astype(object),
            **{f"old_{name}": both[f"{name}_old"] for name in self.owners},
        }
        return pa.table(
            {name: ids_in(raw, view).take(places) for name, view in zip(IDS, RAW_IDS, strict=True)}
            | {name: pa.array(cells, pa.string(), from_pandas=True) for name, cells in texts.items()}
            | {"old": as_money(old), "new": as_money(new), "change": as_money(new - old)}
        )

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        keys = ["basis", *self.owners]
        sums = {
            name: each.table().groupby(keys, sort=False)["reserve"].sum()
            for name, each in (("old", self.old), ("new", self.new))
        }
        summary = (
            pd.concat(sums, axis=1).map(lambda amount: ZERO if pd.isna(amount) else amount).reset_index()
        )
        summary["change"] = summary["new"] - summary["old"]
        details = _details(self.old, self.new)
        if self.output is None:
            message = "Only the totals were compared, since an unsigned result keeps no Parquet once it is replaced."
            return Draft({"summary": summary}, {}, [finding(Code.NOT_COMPARED, message)], details)
        counts = {name: totals[Rows(name)] for name in STATUSES}
        written = Written({"": sum(counts.values())}, int(100 * sum(summary["change"])))
        return Draft({"summary": summary}, counts, [], details, written)


def _details(old: Result, new: Result) -> dict[str, object]:
    sides = {
        name: {"job": each.job, "path": each.path, "date": each.date, "created": each.about.created}
        for name, each in (("old", old), ("new", new))
    }
    return {**sides, "inputs_that_differ": list(_differing(old, new))}


def _differing(old: Result, new: Result) -> Iterator[str]:
    def fingerprints(result: Result) -> dict[str, str]:
        about = result.about
        inputs = {"the valuation date": str(about.date), "the extract": about.extracts[0].sha256}
        inputs |= {f"the {name}": each.sha256 for name, each in about.other_extracts.items()}
        inputs |= {"the VM-22 reserve": created} if (created := created_by(result)) else {}
        return inputs | input_hashes(result) | {"the version of dewitt": about.versions["dewitt"]}

    then, now = fingerprints(old), fingerprints(new)
    for name in then | now:
        if name not in then or name not in now:
            yield f"{name} (in the {'new' if name in now else 'old'} one alone)"
        elif then[name] != now[name]:
            yield name


def plan_diff(old: Result, new: Result, to: str, overwrite: bool) -> Plan:
    for result in (old, new):
        if result.job not in ("valuation", "adequacy") or result.job != old.job:
            title = "cash-flow test" if result.job == "adequacy" else result.job
            raise ConfigError(
                f"{shown(result.path)} is a {title}. Give two folders of valuations, or two of cash-flow tests."
            )
    if (held := manifest_at(to)) and held["job"] != JOB:
        raise ConfigError(f"{shown(to)} holds a {held['job']}, and is not replaced. Give another folder.")
    store.refuse_writing_over(to, [old.path, new.path])
    tidy(parent_of(to))
    still_to_do({new.date: to}, overwrite)  # stops if a comparison is already there
    activity = f"Comparing {shown(old.path)} with {shown(new.path)}"
    if new.job == "adequacy":
        draft = Draft(changes_between(old, new), {}, [], _details(old, new))
        return Plan(JOB, new.date, to, activity, lambda: draft, Inputs(to), tables=OF_TESTS)
    job = DiffJob(old, new)

    def start() -> tuple[DiffJob, list[Source]]:
        labels = ["basis", *job.owners]
        return job, [open_amounts(each, "reserves", labels, "reserve") for each in (old, new) if job.output]

    return Plan(JOB, new.date, to, activity, start, Inputs(to), tables=[SUMMARY])
