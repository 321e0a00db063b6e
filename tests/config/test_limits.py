"""A small config cannot exhaust memory."""

from datetime import date, timedelta

import pytest

from dewitt.config.settings import LIMITS
from tests.memory_cap import capped
from tests.support import BASIS, LIFE, LIFE_RESERVE

PROJECTED = BASIS + '[projection]\nexperience = "main"\n'


def sections(kind, body, count):
    return "".join(f"[{kind}.n{number}]\n{body.format(1 + number / 1e5)}\n" for number in range(count))


def days(count):
    return ", ".join(str(date(2026, 12, 31) + timedelta(number)) for number in range(count))


WHERE = ", ".join(f"c{number} = {list(range(100))}" for number in range(5))
PAST_A_LIMIT = {
    "10,001 bases": {
        "rest": BASIS + sections("basis", 'extends = "main"\nmortality_multiplier = {}', 10_000)
    },
    "10,000 scenarios": {"rest": PROJECTED + sections("scenario", "mortality_multiplier = {}", 10_000)},
    "10,000 [mortality]": {
        "rest": BASIS + sections("mortality", 'table = "iam-1983"\nmultiplier = {}', 10_000)
    },
    "10,000 treaties": {"rest": BASIS + sections("treaty", 'kind = "modco"\nshare = 0', 10_000)},
    "50,000 valuation dates": {"dates": days(50_000)},
    "10,000,000,000 combinations": {
        "rest": BASIS + f'[treaty.a]\nkind = "modco"\nshare = 1\nwhere = {{ {WHERE} }}'
    },
}


@pytest.mark.parametrize("named", PAST_A_LIMIT)
def test_past_a_limit_it_is_refused(office, named):
    outcome = capped("run", office.set_up([LIFE], **PAST_A_LIMIT[named]).config)
    assert outcome.status == 2 and named in outcome.err and "the limit is" in outcome.err


def test_as_many_bases_as_are_allowed_are_valued(office):
    more = sections("basis", 'extends = "main"\nmortality_multiplier = {}', LIMITS["basis"][1] - 1)
    assert capped("value", office.set_up([LIFE], BASIS + more).config).status == 0
    assert office.reserves() == {"C0": LIFE_RESERVE}
