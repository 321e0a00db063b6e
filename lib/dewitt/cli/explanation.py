"""One contract's explanation, in the terminal."""

from collections.abc import Sequence
from decimal import Decimal

from dewitt.cli.terminal import say, show_table, warn
from dewitt.jobs.explain.explanation import Explanation
from dewitt.jobs.explain.working import LifeRates, Part, Working
from dewitt.reporting.audit_sample import sample_view


def show_sample(explanations: Sequence[Explanation]) -> None:
    view = sample_view(explanations)
    show_table(view.headers, view.spelt(), view.title)
    say()
    for warning in dict.fromkeys(warning for each in explanations for warning in each.warnings):
        warn(warning)
    say(view.note, "bold")


def show_explanation(explanation: Explanation) -> None:
    say(f"Contract {explanation.contract_id} on {explanation.basis} at {explanation.date}", "bold")
    for benefit in explanation.benefits:
        which = f"Benefit {benefit.benefit_id}" if benefit.benefit_id else "The record"
        show_table(
            ["Column", "As read", "As used"],
            benefit.fields.to_numpy().tolist(),
            f"{which}, from {benefit.file}",
        )
        if benefit.working:
            _show_working(benefit.working)
        else:
            say(f"\n{which} is {benefit.status}. {benefit.reason}", "yellow")
    say()
    for warning in explanation.warnings:
        warn(warning)
    if not any(benefit.working for benefit in explanation.benefits) and not explanation.published:
        say("It has no reserve in this valuation.")
        return
    say(f"Reserve: {explanation.reserve:,.2f}", "bold")
    if explanation.ties is None:
        say("No valuation is published for this date and basis, so today's config was used.")
    elif explanation.ties:
        say(
            f"This ties to the published reserve of {explanation.published:,.2f}, on that result's "
            "stored inputs.",
            "green",
        )
    else:
        say(f"This does not tie to the published reserve of {explanation.published:,.2f}.", "bold red")


def _show_working(working: Working) -> None:
    say("\nBasis", "bold")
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
