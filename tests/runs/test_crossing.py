import pandas as pd
from chispa import assert_df_equality

from dewitt.runs.crossing import pack_words, unpack_words
from tests.support import LIFE, LIFE_RESERVE

SCHEMA = "contract_id__text string, sex__text string, form__text string, refund__text string"


def test_words_come_apart_as_they_went_together(spark):
    rows = [("1", "M", "life", None), ("2", "", "J&S + 10", None), ("3", None, " Québec ", None)]
    raw = spark.createDataFrame(rows, SCHEMA)
    packed = pack_words(raw)
    assert len(packed.columns) == 2
    apart = unpack_words(pd.DataFrame(packed.collect(), columns=packed.columns))[raw.columns].astype(object)
    assert_df_equality(
        spark.createDataFrame(apart.where(apart.notna(), None).to_numpy().tolist(), SCHEMA), raw
    )


def test_a_cell_that_holds_the_separator_never_shifts_its_neighbours(spark, office):
    records = [LIFE | {"form": "life"}, LIFE | {"form": "life\x1fF"}, LIFE | {"form": "\x1e"}]
    office.set_up(records, top="max_rejects = 2").run("value")
    assert office.reserves() == {"C0": LIFE_RESERVE}
    assert office.result().table("rejects")["contract_id"].tolist() == ["C1", "C2"]


def test_cells_padded_with_nuls_are_still_told_apart(spark, office):
    women = LIFE | {"sex": "F"}
    padded = {"form": "life\0\0", "block": "A\0\0"}
    office.set_up([women, LIFE | padded, women | padded]).run("value")
    reserves = office.reserves()
    assert (reserves["C1"], reserves["C2"]) == (LIFE_RESERVE, reserves["C0"])
    assert set(office.result().table()["block"]) == {"A", "all"}
