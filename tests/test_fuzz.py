"""Damage a good file in small ways. It is refused by name, or a finding says so, or only the damaged lines change."""

import re
import tomllib
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.annuity.reserves import reserves_of
from dewitt.bases.choice import audits_of, prepare_bases
from dewitt.bases.rules import Rules
from dewitt.config.loading import load_config
from dewitt.config.requests import request_for
from dewitt.core.errors import DewittError
from dewitt.core.findings import findings_in
from dewitt.jobs.common.classify import classify
from dewitt.jobs.common.totals import Totals
from dewitt.records.unused import column_audits
from tests.cases import CURVE
from tests.support import BASIS, DATA, LIFE, ROOT, YEAR_END, Office, batch_of, formulaic_sample

PIECES = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\r",
    b"\x00",
    b"\xff",
    b"-",
    b"%",
    b"9999",
    b"0",
    b"1e999",
    b"nan",
    b"[",
    b"{",
    b"=",
    b".",
    b"true",
    b" ",
    "²".encode(),
    b"_to",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 10_000), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4)),
    min_size=1,
    max_size=4,
)


class Reading(NamedTuple):
    reserves: dict[str, tuple[float, ...]]
    """Of each valued contract, on every basis."""
    rejected: set[str]
    rules: dict[str, int]
    """The line of the rule that each contract met on the first basis, where it has rules."""
    findings: set
    unused: set
    """What the ledgers' accounts say was passed over."""


def read(config, bases, extract):
    batch = batch_of(extract, request=request_for(config, bases.each), deaths=config.deaths_of(""))
    valued = classify(batch, bases, Totals())
    ids = valued.records["contract_id"].tolist()
    reserves = np.array([reserves_of(valued.parts, rows, bases.grid) for rows in valued.assumptions]).T
    rejects = batch.rejects()
    assert len(rejects) == batch.rejected.sum()
    assert np.isfinite(reserves).all() and (reserves >= 0).all()
    basis, choice, rules = bases.each[0], valued.choices[0], {}
    for source, chosen in ((basis.mortality, choice.mortality_rule), (basis.interest, choice.interest_rule)):
        if isinstance(source, Rules):
            rules = {name: source.rows[rule].line for name, rule in zip(ids, chosen, strict=True)}
    audits = [*column_audits(batch.layout.files.values(), batch.layout.request), batch.audit()]
    audits += [
        *audits_of(bases),
        *ledger_audits(config),
        *(deaths.audits if (deaths := config.deaths_of("")) else ()),
    ]
    return Reading(
        dict(zip(ids, map(tuple, reserves), strict=True)),
        set(rejects["contract_id"]),
        rules,
        set(findings_in(audits)),
        {each for audit in ledger_audits(config) for each in audit.unused},
    )


def ledger_audits(config):
    return [*config.ledgers.audits, *(each.audit for each in config.control_files.values())]


def loaded(office):
    config = load_config(office.config).at(YEAR_END)
    return config, prepare_bases(list(config.bases.values()), YEAR_END)


def damaged(content, edits):
    for place, cut, piece in edits:
        place %= len(content) + 1
        content = content[:place] + piece + content[place + cut :]
    return content


def assert_names(error, pattern):
    assert re.search(pattern, str(error)) and re.search(r"[.?]$|\n", str(error))


def is_flagged(before, after, has_header):
    """A new stop holds the job back. A damaged header may instead leave a column unused, which must be named,
    or spill into a row, which is rejected.
    """
    new = after.findings - before.findings
    return any(each.kind == "stop" for each in new) or (
        not has_header and bool(new or after.unused or after.rejected - before.rejected)
    )


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    return Office(tmp_path_factory.mktemp("fuzz"))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return loaded(Office(tmp_path_factory.mktemp("plain")).set_up(rest=BASIS + "inflation = 0.02"))


@pytest.mark.parametrize(
    "name", ["clean.csv", "european.csv", "us-excel.csv", "unicode-text.txt", "workbook.xlsx", "faults.csv"]
)
def test_a_damaged_extract_is_named_or_harms_only_the_rows_that_it_touches(plain, name):
    good = (DATA / "inforce" / name).read_bytes()
    before = read(*plain, good)
    assert len(before.reserves) + len(before.rejected) > 5

    def lines_of(content):
        """A workbook has checksums, so whatever is read from a damaged one must be as it was."""
        text = content.decode("utf-16" if name.endswith(".txt") else "latin-1", "replace")
        return [] if name.endswith(".xlsx") else re.split("\r\n|\n|\r", text)

    @settings(max_examples=25)
    @given(EDITS)
    def check(edits):
        content = damaged(good, edits)
        try:
            after = read(*plain, content)
        except DewittError as error:
            return assert_names(error, "inforce.csv")
        touched = "\n".join(set(lines_of(good)) - set(lines_of(content)))
        if is_flagged(before, after, has_header="contract" not in touched.lower()):
            return None
        for contract in before.reserves.keys() | before.rejected - {None}:
            # A row whose cells have moved is rejected under whatever is now in the place of its id.
            is_rejected = contract not in after.reserves and after.rejected - before.rejected
            if contract not in touched and not is_rejected:
                assert after.reserves.get(contract) == before.reserves.get(contract), (contract, content)
        return None

    check()


SINGLE_PAYMENTS = [
    LIFE | {"form": "certain", "start_date": f"{2027 + term}-01-01", "frequency": "once"}
    for term in (1, 5, 10, 30)
]
BLOCKS = [
    LIFE | {"block": name, "issue_date": f"{year}-03-17"}
    for name, year in zip("abc", (2001, 2010, 2019), strict=True)
]


class SmallFile(NamedTuple):
    """Its row N decides the reserve of the contract CN, and no other. A ledger's rows are read from the config."""

    content: str
    records: list[dict]
    rest: str = BASIS
    inforce: str = ""
    rows: Callable | None = None


SMALL_FILES = {
    "mortality_rules.csv": SmallFile(
        "block,issue_date_to,mortality,note\na,,gam-1983,First\nb,2014-12-31,annuity-2000,\nc,,iar-2012,Last\n",
        BLOCKS,
        BASIS.replace('"gar-1994"', '{ rules = "mortality_rules.csv" }'),
    ),
    "interest_rules.csv": SmallFile(
        "issue_year_from,issue_year_to,interest\n,2007,0.06\n2008,2018,4.25%\n2019,,0.03\n",
        BLOCKS,
        BASIS.replace("0.05", '{ rules = "interest_rules.csv" }'),
    ),
    "curve.csv": SmallFile(CURVE, SINGLE_PAYMENTS, BASIS.replace("0.05", '{ curve = "curve.csv" }')),
    "deaths.csv": SmallFile(
        "contract_id,death_date\nC0,2026-03-04\nC1,2025-11-30\nC2,2027-02-01\n",
        [LIFE | {"certain_months": 240}] * 3,
        inforce='deaths = "deaths.csv"',
    ),
    "controls.csv": SmallFile(
        "as_of,block,records,payment\n2026-12-31,a,5,1000.50\n2026-12-31,b,16,20.25\n2026-09-30,a,7,300.75\n",
        [LIFE],
        inforce='control_totals = "controls.csv"',
        rows=lambda config: [
            (day, row._replace(where=""))
            for day, rows in config.control_files["controls.csv"].by_date.items()
            for row in rows
        ],
    ),
    "adjustments.csv": SmallFile(
        "valuation_date,basis,block,amount,reason,prepared_by,approved_by\n"
        "2026-12-31,main,a,-1250.50,Late deaths,Ann,Bob\n2026-12-31,main,b,300.25,A claim,Bob,Ann\n",
        [LIFE],
        BASIS + '[close]\nadjustments = "adjustments.csv"',
        rows=lambda config: [row._replace(where="") for row in config.ledgers.adjustments],
    ),
}


@pytest.mark.parametrize("name", SMALL_FILES)
def test_a_damaged_small_file_is_named_or_harms_only_the_rows_that_it_touches(office, name):
    file = SMALL_FILES[name]
    office.set_up(rest=file.rest, inforce=f'payment_after_death = "full"\n{file.inforce}').write(
        name, file.content
    )
    sound = loaded(office)
    before, (header, *rows) = read(*sound, file.records), file.content.splitlines()
    assert len(file.rows(sound[0]) if file.rows else before.reserves) == len(rows)

    @settings(max_examples=40)
    @given(EDITS)
    def check(edits):
        office.write(name, content := damaged(file.content.encode(), edits))
        try:
            config, bases = loaded(office)
            after = read(config, bases, file.records)
        except DewittError as error:
            return assert_names(error, f"{name}|There is no table at")
        lines = re.split("\r\n|\n|\r", content.decode("latin-1"))
        if is_flagged(before, after, has_header=header in lines):
            return None
        for place in (place for place, row in enumerate(rows) if row in lines):
            contract = f"C{place}"
            if file.rows:
                assert file.rows(sound[0])[place] in file.rows(config), content
            # A damaged rule may have widened, and taken the contract from a sound one.
            elif contract not in after.rules or lines[after.rules[contract] - 1] in rows:
                assert contract in after.rejected or after.reserves[contract] == before.reserves[contract], (
                    content
                )
        return None

    check()


@settings(max_examples=25)
@given(edits=EDITS)
def test_a_damaged_trend_model_is_named_or_read_as_it_is_written(office, edits):
    office.set_up(rest=BASIS + '[simulation]\nbasis = "main"\nmodel = "trend.toml"')
    office.write("trend.toml", content := damaged((ROOT / "conf/trend.toml").read_bytes(), edits))
    try:
        model = load_config(office.config).trend
    except DewittError as error:
        assert_names(error, "trend.toml")
    else:
        written = tomllib.loads(re.sub("#.*|note =.*", "", content.decode("latin-1").replace("\r", "\n")))
        for key in ("ages", "loadings", "covariance"):
            assert getattr(model, key).tolist() == written[key], content


QUARTER = formulaic_sample().replace("# defaults", "defaults").replace("entity =", "# entity =")


@cache
def sound_quarter(office):
    for file in (ROOT / "conf").glob("*.*"):
        office.write(file.name, formulaic_sample(file.name).replace(",IN,", ",,"))
    office.write("dewitt.toml", QUARTER)
    config, bases = loaded(office)
    return bases.names, read(config, bases, (DATA / "inforce/clean.csv").read_bytes())


@settings(max_examples=25)
@given(edits=EDITS)
def test_a_damaged_config_is_named_or_changes_only_the_bases_that_it_touches(office, edits):
    names, before = sound_quarter(office)
    office.write("dewitt.toml", content := damaged(QUARTER.encode(), edits))
    try:
        config, bases = loaded(office)
        after = read(config, bases, (DATA / "inforce/clean.csv").read_bytes())
    except DewittError as error:
        # It may be damaged where it names another file, or a table.
        assert_names(error, r"dewitt.toml|There is no|basis\.|company|treaty|gaap|adjustments")
        return
    old, new = (tomllib.loads(text) for text in (QUARTER, content.decode("latin-1").replace("\r", "\n")))

    def deciding(settings, name):
        basis = settings["basis"].get(name, {})
        inforce = {key: value for key, value in settings["inforce"].items() if key != "path"}
        return basis, settings["basis"].get(basis.get("extends")), settings.get("mortality"), inforce

    for place, name in enumerate(names):
        if deciding(old, name) == deciding(new, name):
            for contract, reserves in before.reserves.items():
                assert after.reserves[contract][bases.names.index(name)] == reserves[place], content
