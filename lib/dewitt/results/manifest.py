"""A result's manifest, with its types. A key that a job or an earlier release did not write has its default."""

from datetime import date as Date
from decimal import Decimal
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, field_validator

from dewitt.results.tables import Kind


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True, protected_namespaces=())


class StoredFile(_Part):
    bytes: int
    sha256: str


class StoredInput(_Part):
    role: str
    path: str
    copied_as: str = Field(alias="copy")
    """The name of its copy in `inputs/`."""
    sha256: str


class Fingerprint(_Part):
    """Of an extract. Each kind of source adds keys by which it knows its own."""

    path: str
    as_of: Date
    sha256: str
    covers: str
    sources: dict[str, "Fingerprint"] = {}
    """In a book of several systems, that of each one's extract."""


class Replaced(_Part):
    created: str
    version: int
    signed: bool
    reason: str


class YearOpening(_Part):
    """The date on whose in-force Exhibit 5A measures a roll-forward's change of basis."""

    date: Date
    bases: list[str]
    """Those that were measured there."""
    summary_sha256: str | None
    """Of that date's valuation, if one was published."""


class ControlTotal(_Part):
    control: str
    expected: int | str
    found: int | str


class Manifest(_Part):
    format: int
    job: str
    date: Date
    created: str
    """The time in UTC, which also tells one version of a result from another."""
    versions: dict[str, str]
    engine: str = ""
    counts: dict[str, int] = {}
    book_income: Decimal | None = None
    """What a finding has at stake when it could change any record."""
    files: dict[str, StoredFile] = {}
    tables: dict[str, dict[str, Kind]] = {}
    """The columns of each CSV table."""
    parquet: list[str] = []
    headline: dict[str, list[str]] = {}
    """The tables that sum up the result, each with the columns to total it by."""
    inputs: list[StoredInput] = []
    extracts: list[Fingerprint] = []
    other_extracts: dict[str, Fingerprint] = {}
    """By name, the inputs beside the in-force that are known by their hashes, such as the holdings."""
    results: dict[str, str] = {}
    """When each result that this one was made from was created, by `JOB/DATE`."""
    replaces: Replaced | None = None
    bases: list[str] = []

    # Valuations and roll-forwards.
    gaap: tuple[str, str] | None = None
    """The locked basis and the current one."""
    gaap_cohort: str = "year"
    gaap_cohort_by: list[str] = []
    controls: list[ControlTotal] | None = None
    opening_date: Date | None = None
    opening_counts: dict[str, int] = {}
    opened_from: str | None = None
    """When the opening valuation was created."""
    basis_changes: dict[str, dict[str, Any]] = {}
    basis_reasons: dict[str, dict[str, str]] = {}
    """By basis and step, the reasons of the config's changes in the period."""
    year_opening: YearOpening | None = None

    # Projections.
    experience: str = ""
    step: str = ""
    scenarios: list[str] = []
    profit: dict[str, Any] = {}
    capital: dict[str, Any] = {}

    # Prices.
    issue_dates: list[str] = []
    all_cases: dict[str, list[dict[str, Any]]] = {}
    """Where there are too many cases to show, the rows of each table with the cases added up."""
    to_send: list[str] = []
    """The workbooks that may leave the company."""

    # Simulations.
    paths: int = 0
    model: str | None = None
    model_note: str = ""
    random_deaths: bool = False

    # Studies.
    opens: Date | None = Field(default=None, alias="from")
    confidence: float = 0.0
    groups: list[str] = []
    deaths_only_on_file: int = 0
    """Those that a file of deaths has, while the last extract shows the life alive. A valuation has this too."""

    # GAAP and the close.
    locked: str = ""
    claim_expense: float = 0.0
    first_date: Date | None = None
    statement: str = ""
    statements: dict[str, str] = {}
    """The name of each entity's workbook."""

    # Reports, comparisons and loaded extracts.
    status: str = ""
    obstacles: list[str] = []
    """What keeps a report's date from being signed, beyond its findings."""
    inputs_that_differ: list[str] = []
    blocks: dict[str, int] = {}

    @property
    def dates(self) -> list[Date]:
        """Its date, after that of its opening if it has one."""
        return [self.opening_date, self.date] if self.opening_date else [self.date]

    @property
    def extract_dates(self) -> list[Date]:
        """Those of `extracts`. To measure a change of basis, a roll-forward reads the year's opening last."""
        year = self.year_opening
        return list(dict.fromkeys([*self.dates, year.date])) if year and year.bases else self.dates

    @field_validator("results", mode="before")
    @classmethod
    def _by_job_and_date(cls, given: object) -> object:
        """A report lists its results by job, each with its date."""
        if not isinstance(given, dict):
            return given
        return dict(
            (f"{key}/{each.get('date')}", each.get("created")) if isinstance(each, dict) else (key, each)
            for key, each in given.items()
        )
