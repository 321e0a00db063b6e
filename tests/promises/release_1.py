"""All that release 1 made public, written out. A later release may add to it, and never takes from it."""

JOB_OPTIONS = "date=None, output=None, overwrite=False, master=None"
FUNCTIONS = f"""
annuity_factors(mortality, interest=None, *, sex=None, ages=None, years=None, **terms)
annuity_value(mortality, sex, age, interest, *, year=None, **terms)
build_table(recipe)
commutation_columns(mortality, sex, interest, *, age=None, year=None, radix=100000)
compare_tables(mortality, base, interest=None, *, sex=None, ages=None, years=None, base_interest=None, \
base_sex=None, lives=None, **terms)
explain(config, contract_id, *, basis=None, date=None, xlsx=None, output=None, master=None)
get_mortality(table, improvement=None, *, base_year=None, multiplier=None, setback=None, project_to=None, \
decimals=None, config=None)
get_table(table, *, ages=None, year=None, birth_year=None, config=None)
life_expectancy(mortality, sex, age, *, year=None, curtate=False)
list_tables()
load(config, to, *, {JOB_OPTIONS})
mortality_rate(mortality, sex, age, *, year=None)
payment_schedule(record, mortality, interest, date, *, age_basis='exact', fractional='udd')
project(config, *, {JOB_OPTIONS})
read_result(path)
report(config, *, date=None, output=None, master=None)
rollforward(config, *, {JOB_OPTIONS})
run(config, *, {JOB_OPTIONS})
study(config, *, {JOB_OPTIONS})
value(config, *, {JOB_OPTIONS})
value_frame(inforce, config, *, date=None, as_of=None)
""".strip().splitlines()

STEPS = [
    "actual_to_expected(rates, deaths, exposure)",
    "add_margin(rates, margin, ages=None)",
    "blend(male, female, male_share, pivot_age)",
    "bridge(rates, through)",
    "cap(rates, at_most)",
    "close(rates, at_age, points=3)",
    "compound_scales(rates, years, then, then_years)",
    "extend(rates, to_age, like=None)",
    "fit_carriere(rates, sex)",
    "fit_makeham(deaths, exposure, ages, constant=True)",
    "goodness_of_fit(rates, deaths, exposure)",
    "interpolate(rates)",
    "jenkins(rates)",
    "karup_king(rates, level_off=False)",
    "keep(rates, from_age=None, to_age=None)",
    "multiply(rates, by)",
    "override(rates, values, ages=None)",
    "peterson(rates, exposure, smoothing, growth, like=None)",
    "pivots(rates, ages, width=1)",
    "pivots_from_experience(rates, deaths, exposure, ages, width=5)",
    "project(rates, scale, years, share=1.0)",
    "round_rates(rates, decimals)",
    "scale_between(rates, later, years)",
    "scale_from_trend(tables)",
    "smoothness(rates)",
    "whittaker_henderson(rates, weights, smoothing, order=3)",
]

TERMS = (
    "frequency timing fractional deferred_years certain_years term_years select_years select_factor "
    "survivor_fraction annuitant_fraction joint_sex joint_age joint_age_difference"
)

ATTRIBUTES = {
    "Result": "job date path manifest counts warnings tables table",
    "Explanation": "contract_id basis date reserve published ties payments warnings benefits",
    "Valuation": "reserves rejects summary counts warnings",
    "Mortality": "name base_year multiplier setback project_to decimals is_generational q first_age last_age",
    "BuiltTable": "title kind rates tests parameters experience actual_to_expected warnings inputs",
    "Benefit": "benefit_id file fields status reason",
}
"""Release 1 returned the last three without exporting them."""

ERRORS = {
    "DewittError": ("Exception", 1),
    "DataError": ("DewittError", 1),
    "ConfigError": ("DewittError", 2),
    "AlreadyPublished": ("ConfigError", 2),
}
"""Each one's parent and exit status."""

_JOB = "CONFIG --date --output --overwrite --master"
_MORTALITY = "--config --improvement --base-year --multiplier --setback --project-to --decimals"
_ANNUITY = "--interest --sex --ages --age --years --year --frequency --timing --fractional --deferred-years"
COMMANDS = {
    "": "--version --install-completion --show-completion",
    **dict.fromkeys(("run", "value", "rollforward", "project", "study", "report"), _JOB),
    "explain": "CONFIG CONTRACT_ID --basis --date --xlsx --output --master",
    "init": "FOLDER",
    "load": f"{_JOB} --to",
    "sample": "--to --contracts --seed --date --overwrite --master",
    "factors": f"TABLE {_ANNUITY} --certain-years --term-years --select-years --select-factor "
    "--survivor-fraction --annuitant-fraction --joint-sex --joint-age --joint-age-difference "
    f"--commutation --radix {_MORTALITY} --csv --to",
    "tables list": "--csv",
    "tables show": f"TABLE --ages --age --year --birth-year {_MORTALITY} --csv --to --chart",
    "tables compare": f"TABLE BASE {_ANNUITY} --certain-years --base-interest --base-sex --lives --config "
    "--csv --to --chart",
    "tables build": "RECIPE --to --chart",
}
SCRIPTS = "load project rollforward run sample study value"

_SHOCKS = "mortality_multiplier improvement_shift interest_shift"
CONFIG_KEYS = {
    "Top level": "valuation_dates output cohort group_by max_rejects inforce basis mortality projection "
    "scenario study",
    "`[inforce]`": "path as_of payment_after_death deaths columns codes defaults date_format "
    "two_digit_years_from decimal_mark separator encoding sheet time_zone",
    "`[basis.NAME]`": f"{_SHOCKS} extends mortality interest age_basis fractional",
    "`[mortality.NAME]`": "table improvement base_year multiplier setback project_to decimals",
    "`[projection]`": "experience reserves years step lapse_before_start new_business",
    "`[projection.new_business]`": "path years growth",
    "`[scenario.NAME]`": _SHOCKS,
    "`[study]`": "from to bases group_by confidence",
}
INFORCE_COLUMNS = (
    "contract_id benefit_id block product form issue_date start_date end_date payment annual_payment "
    "frequency sex birth_date death_date certain_months guaranteed_from joint_sex joint_birth_date "
    "joint_death_date survivor_fraction annuitant_fraction cola_rate cola_month refund refund_balance "
    "extra_deaths rated_age premium_date jumbo issue_year issue_quarter birth_year deferral_years "
    "deferral_band rate_bucket"
)

_EVERY_MANIFEST = "format job date created versions contents"
_JOB_MANIFEST = f"{_EVERY_MANIFEST} counts warnings extracts inputs bases rate_tables tables parquet"
MANIFEST_KEYS = {
    "valuation": _JOB_MANIFEST,
    "rollforward": f"{_JOB_MANIFEST} opening_date opening_counts opened_from",
    "projection": f"{_JOB_MANIFEST} experience step scenarios",
    "study": f"{_JOB_MANIFEST} from confidence groups",
    "report": f"{_EVERY_MANIFEST} results warnings",
    "load": f"{_EVERY_MANIFEST} counts blocks warnings extracts",
}
MANIFEST_PARTS = {
    "counts": "read valued ended not_yet_issued rejected",
    "versions": "dewitt python spark numpy numba pandas",
    "extracts": "path as_of files bytes sha256 covers",
    "inputs": "role path copy sha256",
}

_REJECTS = "contract_id benefit_id block annual_income file column value reason line"
_MOVEMENT = "basis line contract_id benefit_id block records amount"
_FIGURES = "exposure deaths expected_deaths income_exposure income_deaths expected_income_deaths"
RESULT_COLUMNS = {
    "valuation": {
        "reserves": "valuation_date contract_id benefit_id block cohort basis mortality interest_rate "
        "annual_income reserve",
        "summary": "valuation_date basis block cohort records annual_income reserve",
        "exhibit": "basis kind mortality interest_rate vm22 issue_year records annual_income reserve",
        "rejects": _REJECTS,
    },
    "rollforward": {
        "summary": "opening_date closing_date basis block line records amount records_affected",
        "movements": "opening_date closing_date contract_id benefit_id basis block line records amount",
        "largest": _MOVEMENT,
        "exits_and_entries": _MOVEMENT,
        "rejects": f"{_REJECTS} valuation_date",
    },
    "projection": {
        "cash_flows": "scenario period_end block cohort benefits present_value",
        "reserves": "scenario valuation_date basis block cohort records annual_income reserve",
        "comparison": "scenario basis valuation_date reserve experience_reserve ratio",
        "adequacy": "scenario basis opening_ratio first_shortfall summed_ratio",
        "risk": "scenario block present_value change macaulay_duration modified_duration convexity",
        "rejects": _REJECTS,
    },
    "study": {
        "summary": f"basis block sex age year {_FIGURES}",
        "ratios": f"basis by value {_FIGURES} ratio low high credibility income_ratio income_low "
        "income_high income_credibility",
        "crude_rates": "sex age exposure deaths expected_deaths rate income_exposure income_deaths "
        "expected_income_deaths income_rate",
        "rejects": _REJECTS,
    },
}
PAYMENT_COLUMNS = (
    "date number days rises amount guaranteed guarantee_weight annuitant_alive joint_alive "
    "contingent_weight lump_sum lump_sum_weight expected discount value"
)
