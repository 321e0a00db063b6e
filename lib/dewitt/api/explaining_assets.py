"""Explain a part of the cash-flow test: one holding, or one segment on one scenario."""

from dewitt.api.arguments import ConfigSource, Day, PathLike, Text, public
from dewitt.api.explaining import check_workbook
from dewitt.api.running import loaded_config
from dewitt.engines.choice import spark_was_asked_for
from dewitt.files import store
from dewitt.files.locations import resolve
from dewitt.jobs.explain.cash_flow_test import cash_flow_test
from dewitt.jobs.explain.holding import HoldingExplanation, holding_explanation
from dewitt.jobs.explain.segment import SegmentExplanation, segment_explanation


@public
def explain_holding(
    config: ConfigSource,
    asset_id: Text,
    *,
    entity: Text | None = None,
    segment: Text | None = None,
    date: Day | None = None,
    xlsx: PathLike | None = None,
    output: PathLike | None = None,
    master: Text | None = None,
) -> HoldingExplanation:
    """Give each lot of a holding with its yield and spread, tie it to the published test, and work it month by month.

    Args:
        asset_id: An id as text, with any leading zeros.
        entity, segment: Whose lots to explain. By default, all.
        date: A valuation date. By default, that of the latest cash-flow test, or else the last.
        xlsx: The path of a workbook in which to work the same figures in live formulas.
        config, output, master: As for `value`.

    Returns:
        A `HoldingExplanation`.

    Example:
        >>> import dewitt
        >>> bond = dewitt.explain_holding("conf/quarter_end.toml", "A0001")
        >>> bond.ties, len(bond.payments)
        (True, 28)
    """
    with loaded_config(config, output, master, None) as loaded:
        check_workbook(xlsx, loaded)
        test = cash_flow_test(loaded, date, spark_was_asked_for())
        explanation = holding_explanation(test, asset_id.strip(), entity, segment)
        if xlsx:
            from dewitt.reporting.asset_proof_holding import holding_workbook  # slow to load

            store.write_whole(resolve(xlsx), holding_workbook(explanation))
    return explanation


@public
def explain_segment(
    config: ConfigSource,
    segment: Text | None = None,
    *,
    entity: Text | None = None,
    scenario: Text | None = None,
    date: Day | None = None,
    xlsx: PathLike | None = None,
    output: PathLike | None = None,
    master: Text | None = None,
) -> SegmentExplanation:
    """Work a segment's published cash-flow test on one scenario month by month, and tie it to what was published.

    Args:
        segment, entity: Either may be left out where only one is possible.
        scenario: Its name as text, such as "3". By default, that on which the segment needs most.
        date: A valuation date. By default, that of the latest cash-flow test.
        xlsx: The path of a workbook in which to work the same figures in live formulas.
        config, output, master: As for `value`.

    Returns:
        A `SegmentExplanation`.

    Example:
        >>> import dewitt
        >>> falling = dewitt.explain_segment("conf/quarter_end.toml", entity="NY", scenario="5")
        >>> falling.ties, len(falling.months)
        (True, 601)
    """
    with loaded_config(config, output, master, None) as loaded:
        check_workbook(xlsx, loaded)
        test = cash_flow_test(loaded, date, spark_was_asked_for())
        explanation = segment_explanation(test, entity, segment, scenario)
        if xlsx:
            from dewitt.reporting.asset_proof_segment import segment_workbook  # slow to load

            store.write_whole(resolve(xlsx), segment_workbook(explanation))
    return explanation
