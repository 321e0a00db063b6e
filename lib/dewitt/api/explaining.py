"""Explain one contract, or an auditor's sample of them."""

import os
from collections.abc import Sequence
from datetime import date as Date
from typing import Annotated, Any, overload

from pydantic import Field

from dewitt.api.arguments import PathLike, check_paths, check_texts, optional_day
from dewitt.api.running import loaded_config
from dewitt.core.errors import ConfigError, wrong_type
from dewitt.engines.choice import usual_engine
from dewitt.engines.runner import run_search
from dewitt.files import store
from dewitt.files.configs import ConfigSource
from dewitt.files.fields import Whole
from dewitt.files.locations import resolve
from dewitt.jobs.explain.explanation import Explanation
from dewitt.jobs.explain.job import plan_search
from dewitt.tables.fields import argument, optional

_Size = Annotated[Whole, Field(ge=1)]


@overload
def explain(config: ConfigSource, contract_id: str, **options: Any) -> Explanation: ...
@overload
def explain(config: ConfigSource, contract_id: Sequence[str] = (), **options: Any) -> list[Explanation]: ...
def explain(  # type: ignore[misc]
    config: ConfigSource,
    contract_id: str | Sequence[str] = (),
    *,
    sample: int | None = None,
    seed: int = 1,
    basis: str | None = None,
    date: Date | str | None = None,
    xlsx: PathLike | None = None,
    output: PathLike | None = None,
    master: str | None = None,
    engine: str | None = None,
) -> Explanation | list[Explanation]:
    """Show how one contract's reserve is made up, payment by payment.

    Args:
        contract_id: An id as text, with any leading zeros, or a list of ids.
        sample: How many more contracts to draw, each with a chance in proportion to its published reserve.
        seed: The same seed draws the same sample.
        basis: The name of a basis. By default, the first.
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
    if not isinstance(ids, list | tuple) or not all(isinstance(each, str) for each in ids):
        raise wrong_type(
            "contract_id", contract_id, "it as text, with any leading zeros, or a list of such ids"
        )
    size, seed = optional("sample", _Size, sample) or 0, argument("seed", Whole, seed)
    check_paths(xlsx=xlsx)
    check_texts(basis=basis)
    if xlsx and not os.fspath(xlsx).lower().endswith(".xlsx"):
        raise ConfigError(f"{xlsx} does not end in .xlsx. Give the workbook such a name.")
    is_one = isinstance(contract_id, str) and not size
    with loaded_config(config, output, master, engine) as loaded:
        if xlsx:
            store.refuse_writing_over(resolve(xlsx), loaded.every_input)
        search = plan_search(loaded, ids, size, seed, basis, optional_day(date))
        sources = [search.extract, *filter(None, [search.reserves])]
        is_here = all(source.is_direct for source in sources) and not master
        explanations = run_search(search, engine or ("local" if is_here else usual_engine(sources)))
        if xlsx:
            from dewitt.reporting.proof import proof_workbook, sample_workbook  # slow to load

            drawn = f"{size} drawn in proportion to their reserves, with seed {seed}." if size else ""
            store.write_whole(
                resolve(xlsx),
                proof_workbook(explanations[0]) if is_one else sample_workbook(explanations, drawn),
            )
    return explanations[0] if is_one else explanations
