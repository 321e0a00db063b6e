"""A treaty's keys, as people type them."""

import pytest

from dewitt.config.treaty_settings import TreatySettings


@pytest.mark.parametrize("share", [0.4, "0.4", "40%"])
def test_a_share_may_be_in_quotes(share):
    assert TreatySettings(kind="coinsurance", share=share).share == 0.4


@pytest.mark.parametrize("share", ["40", "half", "nan", True])
def test_what_is_no_share_is_refused(share):
    with pytest.raises(ValueError, match="give a share from 0 to 1"):
        TreatySettings(kind="coinsurance", share=share)
