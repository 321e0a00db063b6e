"""Explain one contract, or an auditor's sample of them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Annotated, Any, overload

from pydantic import Field, PlainValidator

from dewitt.api.arguments import ConfigSource, Day, PathLike, Text, public
from dewitt.api.running import loaded_config
from dewitt.config.dated import Config
from dewitt.core.errors import ConfigError, wrong_type
from dewitt.engines.choice import usual_engine
from dewitt.engines.runner import run_search
from dewitt.files import store
from dewitt.files.fields import Whole
from dewitt.files.locations import resolve
from dewitt.jobs.explain.explanation import Explanation
from dewitt.jobs.explain.job import plan_search


def _as_text(ids: object) -> object:
    if not all(isinstance(each, str) for each in (ids if isinstance(ids, list | tuple) else [ids])):
        raise wrong_type("contract_id", ids, "it as text, with any leading zeros, or a list of such ids")
    return ids


Ids = Annotated[str | Sequence[str], PlainValidator(_as_text)]
Size = Annotated[Whole, Field(ge=1)]


def check_workbook(xlsx: PathLike | None, config: Config) -> None:
    if xlsx and not os.fspath(xlsx).lower().endswith(".xlsx"):
        raise ConfigError(f"{xlsx} does not end in .xlsx. Give the workbook such a name.")
    if xlsx:
        store.refuse_writing_over(resolve(xlsx), config.every_input)


@overload
def explain(config: ConfigSource, contract_id: str, **options: Any) -> Explanation: ...
@overload
def explain(config: ConfigSource, contract_id: Sequence[str] = (), **options: Any) -> list[Explanation]: ...
@public  # type: ignore[misc]
def explain(
    config: ConfigSource,
    contract_id: Ids = (),
    *,
    sample: Size | None = None,
    seed: Whole = 1,
    basis: Text | None = None,
    date: Day | None = None,
    xlsx: PathLike | None = None,
    output: PathLike | None = None,
    master: Text | None = None,
    engine: Text | None = None,
) -> Explanation | list[Explanation]:
    """Give a contract's reserve on each basis, tie it to the published one, and work it payment by payment.

    Args:
        contract_id: An id as text, with any leading zeros, or a list of ids.
        sample: How many more contracts to draw, each with a chance in proportion to its published reserve.
        seed: The same seed draws the same sample.
        basis: The basis to work in full, which may be a tax basis. By default, the first.
        date: A valuation date. By default, the last.
        xlsx: The path of a workbook in which to work the same reserve in live formulas.
        config, output, master, engine: As for `value`.

    Returns:
        An `Explanation`. A list of ids, or a sample, gives a list of them.

    Example:
        >>> import dewitt
        >>> explanation = dewitt.explain("examples/dewitt.toml", "001001")
        >>> explanation.reserve, len(explanation.payments)
        (Decimal('151074.67'), 607)
    """
    ids = [contract_id] if isinstance(contract_id, str) else contract_id
    is_one = isinstance(contract_id, str) and not sample
    with loaded_config(config, output, master, engine) as loaded:
        check_workbook(xlsx, loaded)
        search = plan_search(loaded, ids, sample or 0, seed, basis, date)
        sources = [search.extract, *filter(None, [search.reserves])]
        needs_no_spark = all(source.is_direct for source in sources) and not master
        explanations = run_search(search, engine or ("local" if needs_no_spark else usual_engine(sources)))
        if xlsx:
            from dewitt.reporting.proof import proof_workbook, sample_workbook  # slow to load

            drawn = f"{sample} drawn in proportion to their reserves, with seed {seed}." if sample else ""
            store.write_whole(
                resolve(xlsx),
                proof_workbook(explanations[0]) if is_one else sample_workbook(explanations, drawn),
            )
    return explanations[0] if is_one else explanations
