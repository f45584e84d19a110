"""How guesses share the prior of a draw on a grid."""

from dataclasses import replace
from fractions import Fraction

import pytest

from tests.support.requests import make_request


@pytest.mark.parametrize("count", range(7))
def test_the_cube_keeps_a_fair_part_of_the_prior(count):
    given = (((0, 9),), *(((k, k + 1),) for k in range(count)))
    guesses = replace(make_request([9]).domain, leading=given).cube.guesses
    assert [guess.box[0][0] for guess in guesses] == list(range(min(count, 4)))
    assert 1 - sum(guess.share for guess in guesses) >= Fraction(1, 16)
