"""The published results that make up a report."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date as Date
from decimal import Decimal

from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import for_manifest
from dewitt.files.configs import ConfigFile
from dewitt.files.locations import join, shown
from dewitt.jobs.common.settling import findings_today
from dewitt.jobs.common.staleness import edited_files
from dewitt.jobs.projection.pricing import NAME as PRICING
from dewitt.jobs.registry import JOBS
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.price_views import Pricing, pricing_of
from dewitt.results.integrity import refuse_if_changed
from dewitt.results.result import Result, published
from dewitt.results.schemas import ZERO
from dewitt.results.signatures import Signature, dates_ever_signed, signature_in_force

Published = dict[str, dict[Date, Result]]
_OUTLOOKS: dict[bool | None, str] = {True: "ready to sign", False: "cannot be signed yet"}


def _reads_extracts(job: str) -> bool:
    return JOBS[job].reads != "results"


def was_made_from(derived: Result, result: Result) -> bool:
    return derived.about.results.get(f"{result.job}/{result.date}") == result.about.created


@dataclass(frozen=True)
class Quarter:
    date: Date
    results: Published
    """By job, everything that is published up to that date."""
    signatures: dict[Date, Signature]
    """Those that no restatement has undone."""
    ever_signed: Collection[Date]
    statement_basis: str
    vm22_bases: Mapping[str, str]
    """Each basis that holds the VM-22 reserve, with the one that it holds for the other records."""
    pricing: Pricing | None = None
    """The latest, which no signature covers."""
    is_signable: bool | None = None
    """Whether `sign` would take the latest valuation's date, where that is known."""

    @property
    def valued_at(self) -> Date:
        """The date that is signed, or is to be. A study may end after it."""
        return max(self.results["valuation"], default=self.date)

    @property
    def valuations(self) -> list[Result]:
        return list(self.results["valuation"].values())

    @property
    def latest(self) -> dict[str, Result]:
        """By job, for those that read extracts and have been run."""
        return {
            job: dated[max(dated)] for job, dated in self.results.items() if dated and _reads_extracts(job)
        }

    @property
    def derived(self) -> dict[str, Result]:
        """By job, for those that read only results: what is published for the latest valuation's date."""
        on = max(self.results["valuation"], default=None)
        return {
            job: dated[on] for job, dated in self.results.items() if on in dated and not _reads_extracts(job)
        }

    @property
    def not_run(self) -> list[str]:
        return [JOBS[job].title for job in JOBS if _reads_extracts(job) and not self.results[job]]

    def close_of(self, result: Result) -> Result | None:
        """The close of its date, if that was made from it."""
        close = self.results["close"].get(result.date)
        return close if close and was_made_from(close, result) else None

    @property
    def vm22(self) -> Result | None:
        """The latest VM-22 reserve, unless it covers no record."""
        result = self.latest.get("vm22")
        return result if result and not result.table().empty else None

    def movement_of(self, reserve: Result) -> Result | None:
        """Why a VM-22 reserve moved, if that was worked out from this version of it."""
        movement = self.results["movement"].get(reserve.date)
        return movement if movement and was_made_from(movement, reserve) else None

    @property
    def annual_income(self) -> Decimal | None:
        """Of the book in force at the latest valuation."""
        if (valuation := self.latest.get("valuation")) is None:
            return None
        summary = valuation.table()
        return sum(summary.loc[summary["basis"] == valuation.about.bases[0], "annual_income"], ZERO)

    def status_at(self, day: Date) -> str:
        if (signature := self.signatures.get(day)) is None:
            outlook = _OUTLOOKS.get(self.is_signable) if day == self.valued_at else None
            if day in self.ever_signed:
                return "Draft: restated since it was signed" + (f", and {outlook}" if outlook else "")
            return f"Draft: {outlook or 'not signed'}"
        later = [
            JOBS[job].title
            for job, each in (self.latest | self.derived).items()
            if (each.date == day or self.valued_at == day < each.date) and not signature.covers(each.manifest)
        ]
        but = f", but for the {listed(later)}" if later else ""
        return f"Signed by {signature.by} on {signature.at[:10]}{but}"

    @property
    def status(self) -> str:
        return self.status_at(self.valued_at)

    def labelled(self, style: HouseStyle) -> "Quarter":
        return replace(
            self,
            results=_mapped(style.labelled, self.results),
            statement_basis=style.basis(self.statement_basis),
            vm22_bases={style.basis(name): style.basis(of) for name, of in self.vm22_bases.items()},
        )


def _mapped(change: Callable[[Result], Result], results: Published) -> Published:
    return {job: {day: change(each) for day, each in dated.items()} for job, dated in results.items()}


def results_up_to(output: str, up_to: Date | None) -> tuple[Date, Published]:
    """The report's date, and by job what is published up to it. Prices give it a date only if nothing else does."""
    results = {
        job: {day: result for day, result in published(join(output, job)).items() if day <= (up_to or day)}
        for job in (*JOBS, PRICING)
    }
    if not (
        days := [day for job in filter(_reads_extracts, JOBS) for day in results[job]]
        or list(results[PRICING])
    ):
        raise ConfigError(
            f"Nothing is published in {shown(output)}{f' up to {up_to}' if up_to else ''}. "
            "Run dewitt value or dewitt run first."
        )
    return max(days), results


def gather(config: ConfigFile, settings: Settings, output: str, up_to: Date | None) -> Quarter:
    """Each result's findings are as today's config settles them. A signed date that has been altered is an error."""
    last, results = results_up_to(output, up_to)
    priced = results.pop(PRICING)
    dates = {*settings.valuation_dates, *(day for dated in results.values() for day in dated)}
    standing = (signature_in_force(output, day) for day in sorted(dates) if day <= (up_to or day))
    signatures = {each.date: each for each in standing if each}
    for day, signature in signatures.items():
        at_the_date = {job: dated.get(day) for job, dated in results.items()}
        refuse_if_changed(signature, at_the_date, is_quick=day != last)

    def settled(result: Result) -> Result:
        findings = findings_today(result, config, settings, signatures.get(result.date))
        return replace(result, manifest=result.manifest | for_manifest(findings))

    valued = results["valuation"]
    bases = valued[max(valued)].about.bases if valued else [""]
    taxes = [name for name, basis in settings.basis.items() if basis.tax_of]
    basis = min(bases, key=lambda name: (name != settings.statement_basis, name in taxes))
    held = {name: each.vm22_of for name, each in settings.at(last).basis.items() if each.vm22_of}
    pricing = None
    if price := priced.get(max(priced, default=Date.min)):
        pricing = replace(pricing_of(price), edited=edited_files(price, config))
    return Quarter(
        last, _mapped(settled, results), signatures, dates_ever_signed(output), basis, held, pricing
    )
