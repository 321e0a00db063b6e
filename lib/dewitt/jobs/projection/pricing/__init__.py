"""The price of a sale. It is no job of a quarter, so that a quote is never signed and holds nothing up."""

from dewitt.results.tables import Table

NAME = "pricing"
PARTS = ("benefits", "expenses", "tax", "cost_of_capital")
"""Those of a premium, in the order of `build_up`."""

TABLES = (
    Table(
        "prices",
        "Prices",
        "scenario case records:expected_count annual_income:money premium:money best_estimate:money "
        "reserve:money strain:money duration:number",
    ),
    Table("build_up", "What the premium is made of", "case part amount:money"),
    Table(
        "rate_sheet",
        "Income for a premium",
        "scenario option sex age:ordinal premium:money payment:money frequency:ordinal annual_income:money",
    ),
)
