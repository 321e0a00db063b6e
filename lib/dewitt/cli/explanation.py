"""One contract's explanation, in the terminal."""

from dewitt.cli.terminal import say, show_table, warn
from dewitt.jobs.explain.explanation import Explanation, Working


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
    for life in working.lives:
        rows = [
            [str(age), str(year), f"{table:.6f}", f"{scale:.4f}", f"{q:.8f}"]
            for age, year, table, scale, q in life.rates.itertuples(index=False)
        ]
        show_table(["Age", "Year", "Table", "Scale", "q"], rows, f"Rates of the {life.role} ({life.sex})")

    payments = working.payments
    columns = {"date": ("Date", "{}"), "amount": ("Payment", "{:,.2f}")}
    if payments["guaranteed"].any():
        columns |= {"guaranteed": ("Guaranteed", "{:,.2f}"), "guarantee_weight": ("Its weight", "{:.6f}")}
    if working.lives:
        columns["contingent_weight"] = ("Life weight", "{:.6f}")
    if payments["lump_sum"].any():
        columns |= {"lump_sum": ("Lump sum", "{:,.2f}"), "lump_sum_weight": ("Its weight", "{:.6f}")}
    columns |= {"discount": ("Discount", "{:.6f}"), "value": ("Value", "{:,.2f}")}
    rows = [
        [spelling.format(cell) for cell, (_, spelling) in zip(row, columns.values(), strict=True)]
        for row in payments[list(columns)].itertuples(index=False)
    ]
    total = ["Total", *[""] * (len(columns) - 2), f"{working.reserve:,.2f}"]
    show_table([header for header, _ in columns.values()], [*rows, total], "Payments", total=True)
