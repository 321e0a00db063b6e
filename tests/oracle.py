"""The valuation page, written out one payment at a time. It shares no code with the product but the tables' rates."""

import calendar
from datetime import date, timedelta
from functools import cache
from itertools import count
from math import floor

from hypothesis import strategies as st

from dewitt.tables.catalogue import load_mortality


def number(day):
    return 360 * day.year + 30 * (day.month - 1) + min(day.day, 30) - 1


def close(day):
    return number(day + timedelta(1)) if (day + timedelta(1)).day == 1 else number(day) + 1


def months_after(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def pay_day(record, k):
    """The day number of payment `k`."""
    return number(record["start_date"]) + floor(360 * k / record["frequency"])


def pay_date(record, k):
    """Its date on the real calendar."""
    start, day = record["start_date"], pay_day(record, k)
    year, month = day // 360, day % 360 // 30 + 1
    day_of_month = 31 if start.day == 31 and day % 30 == 29 else day % 30 + 1
    return date(year, month, min(day_of_month, calendar.monthrange(year, month)[1]))


@cache
def rates(table, sex, birth_year):
    """`table` is a name, or a function of the sex and the year of birth that gives the rates by age."""
    if callable(table):
        return table(sex, birth_year)
    mortality, sex = load_mortality(table), {"M": "male", "F": "female"}[sex]
    ages = range(mortality.last_age(sex) + 1)
    return mortality.q(sex, ages, [birth_year + age for age in ages]).tolist()


def survival(table, sex, birth, now, extra=0.0):
    """The chance of being alive on each day, for a life that is alive on day `now`. `birth` may be a day number."""
    born = birth if isinstance(birth, int) else number(birth)
    q = [min(1.0, rate + extra) for rate in rates(table, sex, born // 360)]
    age = (now - born) // 360
    if age >= len(q):
        return lambda day: max(0.0, 1 - (day - now) / 360)
    survivors = [1.0]
    for rate in q[age:]:
        survivors.append(survivors[-1] * (1 - rate))

    def lives(day):
        years, days = divmod(day - born - 360 * age, 360)
        return survivors[years] * (1 - days / 360 * q[age + years]) if age + years < len(q) else 0.0

    today = lives(now)
    return lambda day: lives(day) / today


INFLATION, MARRIED, HUSBAND_OLDER_BY, RETIREMENT = 0.028, 0.8, 3, {55: 0.05, 60: 0.2, 62: 0.3}
DEFERRED = f"""payment_after_death = "full"
[inforce.deferred]
retirement = {{ {", ".join(f"{age} = {chance}" for age, chance in RETIREMENT.items())} }}
married = {MARRIED}
husband_older_by = {HUSBAND_OLDER_BY}"""


def reserve(
    record, table, rate, on, extract_date=None, woolhouse=False, age_basis="exact", inflation=INFLATION
):
    """`rate` is a number, or a function that discounts a count of days. `record` holds dates as dates."""
    return sum(
        weight * reserve_of_part(part, table, rate, on, extract_date, woolhouse, age_basis)
        for weight, part in parts(record, extract_date or on, inflation)
    )


def parts(record, extract_date, inflation):
    """Ordinary records with their weights.

    `certain` counts the payments of the certain period, and `spouse_share` is what a death before the start leaves.
    """
    record, start = dict(record), record["start_date"]
    if is_single := record["frequency"] == "once":
        record |= {"frequency": 12, "end_date": start}
    ends = number(start) + 30 * record.get("certain_months", 0)
    if record.get("certain_months_remaining"):
        due = next(k for k in count() if pay_day(record, k) >= close(extract_date))
        ends = pay_day(record, due) + 30 * record["certain_months_remaining"]
    record["certain"] = next(k for k in count() if pay_day(record, k) >= ends)
    if "certain_end_date" in record:
        record["certain"] = next(k for k in count() if pay_date(record, k) > record["certain_end_date"])
    if record.get("cola_indexed"):
        record["cola_rate"] = min(max(inflation, record.get("cola_floor", 0)), record.get("cola_cap", 1))
    immediate = record.get("product") == "settlement" or start <= months_after(record["issue_date"], 13)
    record.setdefault("guaranteed_from", "issue" if immediate else "start")
    record.setdefault("cola_month", start.month)

    form, fraction = record.get("form"), record.get("preretirement_fraction", 0)
    if (
        form == "joint"
        and record["guaranteed_from"] == "start"
        and record.get("refund") in (None, "before_start")
    ):
        record["spouse_share"] = fraction
    elif form == "life" and fraction and start > extract_date:
        years = HUSBAND_OLDER_BY if record["sex"] == "M" else -HUSBAND_OLDER_BY
        record["joint_birth_date"] = months_after(record["birth_date"], 12 * years)
        record |= {"joint_sex": "F" if record["sex"] == "M" else "M", "spouse_share": fraction * MARRIED}
    left = 1.0
    for age, chance in RETIREMENT.items() if "earliest_start_date" in record else ():
        birthday = months_after(record["birth_date"], 12 * age)
        early = next(months for months in count() if months_after(start, -months - 1) < birthday)
        day = months_after(start, -early)
        if early and day >= record["earliest_start_date"] and day > extract_date:
            payment = record["payment"] * max(0, 1 - record["early_reduction"] * early / 12)
            ends = {"end_date": day} if is_single else {}
            yield left * chance, record | {"start_date": day, "payment": payment, **ends}
            left *= 1 - chance
    yield left, record


def reserve_of_part(record, table, rate, on, extract_date, woolhouse, age_basis):
    get, now, start = record.get, close(on), record["start_date"]
    form = get("form") or ("joint" if get("joint_birth_date") else "life")
    v = rate if callable(rate) else lambda days: (1 + rate) ** (-days / 360)

    def life(prefix, extra):
        death = get(f"{prefix}death_date")
        absent = (
            form == "certain"
            or (prefix and form != "joint" and "spouse_share" not in record)
            or (death and death <= on)
        )
        return (
            (lambda day: 0.0)
            if absent
            else survival(table, record[f"{prefix}sex"], born(record[f"{prefix}birth_date"]), now, extra)
        )

    def born(birth):
        issue = number(record["issue_date"])
        years, days = divmod(issue - number(birth), 360)
        age = years + (age_basis == "nearest" and days >= 180)
        return birth if age_basis == "exact" else issue - 360 * age

    px, py = life("", get("extra_deaths", 0.0)), life("joint_", 0.0)

    def are_long_dead(day):
        """The list may stop here, which saves time."""
        return day > max(now, close(extract_date or on)) + 360 and not px(day - 360) + py(day - 360)

    days, rises, ends_with_the_lives = [], [], form != "certain" and get("refund") != "installment"
    for k in range(160 * record["frequency"]):
        if (get("end_date") and pay_date(record, k) > record["end_date"]) or (
            form == "certain" and 0 < record["certain"] <= k
        ):
            break
        if ends_with_the_lives and k > record["certain"] and are_long_dead(days[-1]):
            break
        days.append(pay_day(record, k))
        passed = [month % 12 + 1 for month in range(days[max(k - 1, 0)] // 30 + 1, days[k] // 30 + 1)]
        rises.append((rises[-1] if k else 0) + (record["cola_month"] in passed))
    paid_then = sum(day < close(extract_date or on) for day in days)
    amounts = [
        record["payment"] * (1 + get("cola_rate", 0)) ** (each - rises[max(paid_then - 1, 0)])
        for each in rises
    ]
    paid, refund, balance = sum(day < now for day in days), get("refund"), get("refund_balance", 0.0)
    if refund in ("cash", "installment") and balance > 0:
        balance = max(balance - sum(amounts[:paid]) + sum(amounts[:paid_then]), 0)

    is_dead = get("death_date") and record["death_date"] <= on
    reaches = float(record["death_date"] >= start) if is_dead else px(max(number(start), now))
    from_issue = (
        form == "certain" or refund in ("cash", "installment") or record["guaranteed_from"] == "issue"
    )
    g = 1.0 if from_issue else reaches
    a, s = (get("annuitant_fraction", 1), record["survivor_fraction"]) if form == "joint" else (1, 0)

    @cache
    def contingent(day):
        x, y = px(day), py(day)
        return (x * y + a * x * (1 - y) + s * (g - x) * y) * v(day - now)

    @cache
    def to_spouse(day):
        return get("spouse_share", 0) * (1 - reaches) * py(day) * v(day - now)

    def weighed(worth, day):
        part = (day - now) % 360 if woolhouse else 0
        return (worth(day - part) * (360 - part) + (worth(day - part + 360) * part if part else 0)) / 360

    value, left = 0.0, balance if refund == "installment" else 0.0
    for k in range(paid, len(days)):
        sure = amounts[k] if form == "certain" or k < record["certain"] else min(amounts[k], left)
        left = max(left - amounts[k], 0)
        value += g * sure * v(days[k] - now) + (amounts[k] - sure) * weighed(contingent, days[k])
        value += amounts[k] * weighed(to_spouse, days[k]) if get("spouse_share") else 0

    def pending(day):
        return 1 - (1 - px(day)) * (1 - py(day)) if refund == "cash" and form == "joint" else px(day)

    first = paid or next(k for k in count(0, -1) if pay_day(record, k - 1) < now)
    for k in count(first) if refund in ("cash", "before_start") else ():
        day = pay_day(record, k)
        if balance <= 0 or k >= len(days) or (refund == "before_start" and k > 0):
            break
        value += balance * (pending(max(pay_day(record, k - 1), now)) - pending(day)) * v(day - now)
        balance -= amounts[k] if k >= 0 else 0
    return value


def _dates(first, last):
    """Ends of months are where calendars go wrong, so they come up often."""
    plain = st.dates(date(first, 1, 1), date(last, 12, 31))
    return plain | plain.map(lambda day: months_after(day.replace(day=1), 1) - timedelta(1))


@st.composite
def records(draw, deaths=True, oldest=1925):
    """Any sound record that was issued by the middle of 2026."""
    issue = draw(_dates(2010, 2025))
    start = draw(st.sampled_from([issue, issue + timedelta(17)]) | _dates(2020, 2040))
    form = draw(st.sampled_from(["life", "life", "joint", "joint", "joint", "certain"]))
    record = {
        "form": form,
        "issue_date": issue,
        "start_date": start,
        "frequency": draw(st.sampled_from([1, 2, 4, 12, 24, 26, 52])),
        "payment": draw(st.integers(1, 500_000)) / 100,
    }

    def maybe(name, values):
        if draw(st.booleans()):
            record[name] = draw(values)

    maybe("cola_rate", st.sampled_from([0.03, 0.015, -0.01]))
    maybe("cola_month", st.integers(1, 12))
    maybe("product", st.sampled_from(["individual", "group", "settlement"]))
    maybe("guaranteed_from", st.sampled_from(["issue", "start"]))
    refund = (
        None
        if form == "certain"
        else draw(st.sampled_from([None, None, "cash", "installment", "before_start"]))
    )
    if refund:
        record |= {
            "refund": refund,
            "refund_balance": round(
                record["payment"] * record["frequency"] * draw(st.integers(0, 200)) / 10.1, 2
            ),
        }
    if refund != "cash":
        maybe("certain_months", st.integers(1, 360))
        maybe("end_date", _dates(2026, 2060).filter(lambda day: day >= start))
    if form == "certain":
        return record if "end_date" in record else {"certain_months": 300} | record
    for prefix in ("", "joint_")[: 1 + (form == "joint")]:
        record |= {
            f"{prefix}sex": draw(st.sampled_from("MF")),
            f"{prefix}birth_date": draw(_dates(oldest, 1995)),
        }
        if deaths and draw(st.integers(0, 3)) == 0:
            record[f"{prefix}death_date"] = draw(_dates(2026, 2027))
    maybe("extra_deaths", st.sampled_from([0.004, 0.05]))
    if form == "joint":
        fractions = (
            (1, 1)
            if refund in ("cash", "installment")
            else draw(st.sampled_from([(1, 0.5), (0.6667, 0.6667), (1.2, 0.75), (1, 0), (0, 1), (0, 0)]))
        )
        record["annuitant_fraction"], record["survivor_fraction"] = fractions
    return record


@st.composite
def real_records(draw):
    """One of those, with the benefits of a real book. It needs the settings in `DEFERRED`, and an inflation."""
    record = draw(records(oldest=1955))
    refund, has_life = record.get("refund"), record["form"] != "certain"
    if has_life and draw(st.integers(0, 2)):
        start = months_after(record["birth_date"], 12 * 65) + timedelta(draw(st.integers(0, 40)))
        if "end_date" in record:
            record["end_date"] = months_after(start, draw(st.integers(0, 300)))
        record |= {"start_date": start, "preretirement_fraction": draw(st.sampled_from([0, 0.45, 1]))}
        if draw(st.booleans()):
            earliest = months_after(start, -draw(st.sampled_from([60, 125])))
            record |= {
                "earliest_start_date": earliest,
                "early_reduction": draw(st.sampled_from([0, 0.06, 0.15])),
            }
    if refund != "cash":
        record["frequency"] = draw(st.sampled_from([record["frequency"]] * 4 + ["once"]))
    if "certain_months" in record and draw(st.booleans()):
        months = record.pop("certain_months")
        ends = {"certain_end_date": record["start_date"] + timedelta(30 * months)}
        record |= draw(st.sampled_from([ends, {"certain_months_remaining": months}]))
    if refund in (None, "before_start") and draw(st.booleans()):
        record.pop("cola_rate", None)
        limits = draw(st.sampled_from([{}, {"cola_floor": 0.03}, {"cola_cap": 0.02}]))
        record |= {"cola_indexed": "true", **limits}
    if refund == "installment" and record["frequency"] == "once":
        record["refund_balance"] = min(record["refund_balance"], 20 * record["payment"])
    return record
