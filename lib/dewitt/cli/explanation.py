"""`dewitt explain`, and a contract in the terminal: its reserve and whether it ties, and then the working."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dewitt.cli.jobs import ConfigPath, Engine, Master, Output
from dewitt.cli.table_output import show_findings
from dewitt.cli.terminal import ANSWER_STYLES, say, show_table
from dewitt.core.errors import ConfigError

if TYPE_CHECKING:
    from dewitt.jobs.explain.explanation import Explanation
    from dewitt.jobs.explain.tax import TaxWorking
    from dewitt.jobs.explain.vm22 import Share
    from dewitt.jobs.explain.working import LifeRates, Part, Working


def explain(
    config: ConfigPath,
    contract_id: Annotated[
        list[str] | None, typer.Argument(metavar="[CONTRACT_ID]...", show_default=False)
    ] = None,
    sample: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Draw N contracts, in proportion to their published reserves."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed draws the same sample.")] = 1,
    basis: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The basis or tax basis to work in full. By default the first."),
    ] = None,
    holding: Annotated[
        str | None, typer.Option(metavar="ASSET_ID", help="Explain this holding, in place of a contract.")
    ] = None,
    segment: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Explain this segment's cash-flow test, or its lots of a --holding."
        ),
    ] = None,
    entity: Annotated[
        str | None, typer.Option(metavar="NAME", help="Likewise, or say whose --segment is meant.")
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The segment's scenario. By default that on which it needs most."),
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="By default the last valuation date, or for assets the last tested."
        ),
    ] = None,
    xlsx: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write a workbook of live formulas.")
    ] = None,
    output: Output = None,
    master: Master = None,
    engine: Engine = None,
) -> None:
    """A contract or an auditor's sample, payment by payment. Or a holding or a segment, month by month."""
    import dewitt
    from dewitt.cli.progress import watching

    common: dict[str, Any] = {"date": date, "xlsx": xlsx, "output": output, "master": master}
    ids = contract_id or []
    if (holding, segment, entity, scenario) == (None,) * 4:
        if not (ids or sample):
            raise ConfigError(
                "Say what to explain: a contract's id, --sample N, --holding ID or --segment NAME."
            )
        with watching():
            wanted = ids[0] if len(ids) == 1 else ids
            found = dewitt.explain(
                config, wanted, sample=sample, seed=seed, basis=basis, engine=engine, **common
            )
        if isinstance(found, list):
            show_sample(found)
        else:
            show_explanation(found)
    else:
        from dewitt.cli.asset_explanation import show_holding, show_segment

        if ids or sample or basis:
            raise ConfigError(
                "An id, --sample and --basis are for contracts. --holding, --segment, --entity and --scenario are "
                "for the cash-flow test. Give one kind or the other."
            )
        if holding is None:
            show_segment(dewitt.explain_segment(config, segment, entity=entity, scenario=scenario, **common))
        elif scenario is None:
            show_holding(dewitt.explain_holding(config, holding, entity=entity, segment=segment, **common))
        else:
            raise ConfigError(
                "A holding is explained on the valuation date's curve. Leave out --scenario, or leave out "
                "--holding: a segment's workbook lists the bonds that its scenario calls."
            )
    if xlsx:
        say(f"Wrote {xlsx}")


def show_sample(explanations: Sequence[Explanation]) -> None:
    from dewitt.reporting.audit_sample import sample_view

    view = sample_view(explanations)
    say(view.note, "bold")
    show_table(view.headers, view.spelt(), view.title)
    show_findings(finding for each in explanations for finding in each.findings)


def show_explanation(explanation: Explanation) -> None:
    from dewitt.reporting.audit_sample import bases_view

    say(f"Contract {explanation.contract_id} at {explanation.date}", "bold")
    answer, style = "\n".join(explanation.answer), ANSWER_STYLES[explanation.ties]
    say(answer, style)
    view = bases_view(explanation)
    show_table(view.headers, view.spelt(), view.title)
    show_findings(explanation.findings)
    if explanation.tax:
        _show_tax(explanation.tax)
    for benefit in explanation.benefits:
        which = f"Benefit {benefit.benefit_id}" if benefit.benefit_id else "The record"
        fields = benefit.fields.to_numpy().tolist()
        show_table(["Column", "As read", "As used"], fields, f"{which}, from {benefit.file}")
        if benefit.working:
            _show_working(benefit.working, explanation.tax.of if explanation.tax else explanation.basis)
            if benefit.share:
                _show_share(benefit.share)
        else:
            say(f"\n{which} is {benefit.status}. {benefit.reason}", "yellow")
    # The working can run to hundreds of lines, and a terminal is left showing the last of them.
    say(f"\n{answer}", style)


def _show_tax(tax: TaxWorking) -> None:
    steps = [[step, f"{amount:,.2f}"] for step, amount in tax.steps.to_numpy()]
    show_table(["Step", "Amount"], steps, "Tax reserve, by section 807", total=True)
    if len(tax.rows) > 1:
        rows = [
            [benefit or "", f"{reserve:,.2f}", "yes" if on_a_life else "no", f"{part:,.2f}"]
            for benefit, reserve, on_a_life, part in tax.rows.to_numpy()
        ]
        title = "Shared among the rows, in proportion to their reduced reserves"
        show_table(["Benefit", f"Reserve on {tax.of}", "Depends on a life", "Tax reserve"], rows, title)


def _show_share(share: Share) -> None:
    steps = [
        [step, f"{amount:,.2f}" if kind == "money" else f"{amount:.8f}"]
        for step, amount, kind in share.steps.to_numpy()
    ]
    show_table(["Step", "Amount"], steps, share.title, total=True)


def _show_working(working: Working, basis: str) -> None:
    say(f"\nBasis {basis}", "bold")
    for name, choice in working.chosen.items():
        say(f"{name}: {choice}")
    if len(working.parts) == 1 and working.parts[0].weight == 1:
        _show_rates(working.parts[0].lives, working.mortality.has_layers)
        _show_payments(working.parts[0], working.reserve)
        return
    # The lives of a record's last part are all the lives that it has.
    _show_rates(working.parts[-1].lives, working.mortality.has_layers)
    rows = []
    for part in working.parts:
        value = part.payments["value"].sum()
        figures = [f"{part.contract['amount']:,.2f}", f"{value:,.2f}", f"{part.weight:.6f}"]
        rows.append([part.name.capitalize(), *figures, f"{part.weight * value:,.2f}"])
    total = ["Total", "", "", "", f"{working.reserve:,.2f}"]
    show_table(["Part", "First payment", "Value", "Weight", "Reserve"], [*rows, total], "Parts", total=True)
    say("--xlsx gives each part's rates and payments.")


def _show_rates(lives: list[LifeRates], has_layers: bool) -> None:
    columns = {
        "age": "{}",
        "year": "{}",
        "table": "{:.6f}",
        "from": "{}",
        "scale": "{:.4f}",
        "factor": "{:.4f}",
    }
    columns = {name: each for name, each in columns.items() if has_layers or name not in ("from", "factor")}
    for life in lives:
        rows = [
            [*(spelling.format(row[name]) for name, spelling in columns.items()), f"{row['q']:.8f}"]
            for row in life.rates.to_dict("records")
        ]
        show_table([*map(str.capitalize, columns), "q"], rows, f"Rates of the {life.role} ({life.sex})")


def _show_payments(part: Part, reserve: Decimal) -> None:
    payments = part.payments
    columns = {"date": ("Date", "{}"), "amount": ("Payment", "{:,.2f}")}
    if payments["guaranteed"].any():
        columns |= {"guaranteed": ("Guaranteed", "{:,.2f}"), "guarantee_weight": ("Its weight", "{:.6f}")}
    if part.lives:
        columns["contingent_weight"] = ("Life weight", "{:.6f}")
    if payments["lump_sum"].any():
        columns |= {"lump_sum": ("Lump sum", "{:,.2f}"), "lump_sum_weight": ("Its weight", "{:.6f}")}
    columns |= {"discount": ("Discount", "{:.6f}"), "value": ("Value", "{:,.2f}")}
    rows = [
        [spelling.format(cell) for cell, (_, spelling) in zip(row, columns.values(), strict=True)]
        for row in payments[list(columns)].itertuples(index=False)
    ]
    total = ["Total", *[""] * (len(columns) - 2), f"{reserve:,.2f}"]
    show_table([header for header, _ in columns.values()], [*rows, total], "Payments", total=True)
