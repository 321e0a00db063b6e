"""Risk-based capital: these annuities' share of the NAIC's life formula, before tax."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pandas as pd

from dewitt.config.rbc_settings import BOND_FACTORS, IssuerTier, LongevityTier, RbcSettings
from dewitt.core.errors import counted
from dewitt.core.findings import Finding
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.rbc_exposures import Exposure, exposures, unnamed_issuers
from dewitt.results.schemas import ZERO

RISKS = ("C-1", "C-2", "C-3", "C-4")
Line = tuple[str, str, Decimal, float, Decimal]
"""A risk, what is charged, its amount, the factor, and the charge."""


def rbc_at(books: Books, on: date) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """The tables and their findings. The bonds are the cash-flow test's, so a date with no test has neither."""
    close, test = books.config.settings.at(on).close, books.results["adequacy"].get(on)
    if not (test and close and (settings := close.rbc) and settings.covers(on)):
        return {}, []
    holdings, opinion, charges, working = test.table("holdings"), settings.unqualified_opinion, [], []
    for entity, exposure in exposures(books, on, settings, holdings).items():
        is_unqualified = entity in opinion if isinstance(opinion, list) else opinion
        lines = charged(exposure, settings, is_unqualified)
        working += [(entity, *line) for line in lines]
        charges += [(entity, *pair) for pair in by_risk(lines).items()]
    tables = {
        "rbc": pd.DataFrame(charges, columns=["entity", "risk", "amount"]),
        "rbc_working": pd.DataFrame(working, columns=["entity", "risk", "line", "base", "factor", "amount"]),
    }
    return tables, list(unnamed_issuers(holdings, on))


def charged(exposure: Exposure, settings: RbcSettings, is_unqualified: bool) -> list[Line]:
    factors, opinion = settings.interest, "with" if is_unqualified else "without"
    low = factors.low_unqualified if is_unqualified else factors.low
    medium = factors.medium_unqualified if is_unqualified else factors.medium
    interest = [
        ("Life annuities and adjustments", exposure.life_annuities, low),
        ("Structured settlements on a life", exposure.life_settlements, medium),
        ("Annuities certain", exposure.certain, medium),
    ]
    on_a_life = exposure.life_annuities + exposure.life_settlements
    return [
        *_bond_lines(exposure, settings),
        *(
            _line("C-2", f"Life-contingent reserves{words}", part, factor)
            for words, part, factor in _in_tiers(on_a_life, settings.longevity)
        ),
        *(
            _line("C-3", f"{name}, {opinion} an unqualified opinion", reserve, factor)
            for name, reserve, factor in interest
        ),
        _line("C-4", "The year's premiums", exposure.premiums, settings.business),
    ]


def by_risk(lines: Sequence[Line]) -> dict[str, Decimal]:
    """With the total, in which longevity is independent of the risks to the assets."""
    sums = {risk: sum((line[-1] for line in lines if line[0] == risk), ZERO) for risk in RISKS}
    bonds, longevity, interest, business = sums.values()
    return sums | {"total": business + _rounded(((bonds + interest) ** 2 + longevity**2).sqrt())}


def _bond_lines(exposure: Exposure, settings: RbcSettings) -> list[Line]:
    """The last line adds what the number of issuers does to the others."""
    lines = [
        _line("C-1", f"Bonds of designation {name}", exposure.bonds[name], factor)
        for name, factor in (BOND_FACTORS | settings.bonds).items()
        if name in exposure.bonds
    ]
    if not lines:
        return [_line("C-1", "Bonds, other than Treasuries", ZERO, 0.0)]
    tiers = _in_tiers(Decimal(exposure.issuers), settings.issuers)
    mean = sum(count * Decimal(str(factor)) for _, count, factor in tiers) / Decimal(exposure.issuers)
    words = f"Size factor of {mean:.4f} for {counted(exposure.issuers, 'issuer')}, less 1"
    return [*lines, _line("C-1", words, sum((line[-1] for line in lines), ZERO), float(mean - 1))]


def _in_tiers(
    amount: Decimal, tiers: Sequence[IssuerTier | LongevityTier]
) -> Iterator[tuple[str, Decimal, float]]:
    """For the first tier, and each other that the amount reaches: its bounds in words, its part, and its factor."""
    lows = [_rounded(Decimal(str(tier.over))) for tier in tiers]
    for tier, low, high in zip(tiers, lows, [*lows[1:], None], strict=True):
        if amount > low or not low:
            words = (f" over {low:,.0f}" if low else "") + (f" up to {high:,.0f}" if high else "")
            yield words, max(min(amount, high or amount) - low, ZERO), tier.factor


def _line(risk: str, words: str, base: Decimal, factor: float) -> Line:
    return risk, words, base, factor, _rounded(base * Decimal(str(factor)))


def _rounded(amount: Decimal) -> Decimal:
    """Adding zero takes the sign off a negative one."""
    return amount.quantize(ZERO, ROUND_HALF_UP) + ZERO
