"""The validation table on a few data sets, which tells a rate of 5% from one of 10%."""

import numpy as np
import pytest
from designs import DESIGNS
from measure import measure

N_SETS = 16


def each(is_wanted):
    designs = [design for design in DESIGNS if is_wanted(design)]
    return pytest.mark.parametrize("design", designs, ids=[design.name for design in designs])


@each(lambda design: design.remedy)
def test_the_valid_test_holds_its_rate(design):
    assert measure(design, N_SETS)[0] <= 0.09


@each(lambda design: design.has_power)
def test_the_valid_test_finds_an_effect(design):
    assert measure(design, 3, effect=1)[0] >= 0.6


@each(lambda design: design.warning)
def test_the_misleading_test_is_warned_about_and_the_valid_one_is_not(design):
    def warned(mended):
        return np.mean([design.warning in text for text in measure(design, 4, mended=mended)[1]])

    assert warned(False) >= 0.75
    assert not design.remedy or warned(True) <= 0.25


def test_at_most_one_in_ten_randomised_data_sets_gets_a_warning():
    assert np.mean([text != "" for text in measure(DESIGNS[0], 200)[1]]) <= 0.1
