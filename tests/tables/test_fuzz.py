"""A damaged table gives rates or a clear error."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.core.errors import DewittError
from dewitt.tables.catalogue import load_table
from tests.tables.xtbml_files import document, part

SOUND = [
    "age,male,female\n99,0.3,0.2\n100,0.4,0.3\n101,1,1\n",
    "age;2020;2021\n60;0,01;-0,002\n61;0,02;0,003\n",
    "sex,age,year,rate\nM,60,2020,0.01\nF,60,2020,0.02\n",
    document(part({99: 0.3, 100: 1})),
    document(part({60: {2020: -0.01, 2021: 0.02}}, ("Age", "Year"))),
]
SCRAPS = st.sampled_from(
    [*'\n\r\0,;"<>&%-.09 ', "", "age", "year", "sex", "1e999", "1e300", "nan", "٣", "2020", "PK\x03\x04"]
)


@st.composite
def damaged(draw):
    text = draw(st.sampled_from(SOUND))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(SCRAPS) + text[start + draw(st.integers(0, 8)) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-16"])))


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(damaged() | st.binary(max_size=40), st.sampled_from([None, "mortality", "improvement"]))
def test_any_file(data, kind):
    try:
        table = load_table("own.csv", kind, lambda *_: data)
    except DewittError as error:
        assert "own.csv" in str(error)
    else:
        lowest = 0 if table.kind == "mortality" else -0.2
        assert all(np.all((lowest <= rates.values) & (rates.values <= 1)) for rates in table.rates.values())
