from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tablegen._present.digits import pvalue_text, supported


@pytest.mark.parametrize(
    ("value", "error", "options", "text"),
    [
        (0.4531109521, 1e-14, {"most": 6}, "0.453111"),
        (0.4531109521, 7e-5, {}, "0.4531"),
        (0.4531109521, 7e-5, {"exact": True}, "0.453"),
        (37.616, 0.03, {}, "37.6"),
        (9.996, 0.03, {}, "10.0"),
        (12345.0, 30.0, {}, "1.23e4"),
        (12345.0, 1e6, {}, "1e4"),
        (1.2345e-18, 3e-21, {}, "1.23e-18"),
        (0.99999975, 1e-15, {"most": 4, "support": (0.5, 1.0)}, "0.99999975"),
        (3.0, 0.0, {"most": 3}, "3.00"),
    ],
)
def test_a_value_shows_the_digits_that_its_error_supports(value, error, options, text):
    assert supported(value, error, **options) == text


@given(st.floats(1e-200, 1e200), st.floats(1e-9, 0.05))
def test_the_last_digit_is_worth_the_error_and_less_than_ten_times_it(value, relative):
    error = value * relative
    printed = Decimal(supported(value, error, most=15))
    unit = 10.0 ** printed.as_tuple().exponent
    assert error * 0.999 <= unit < 10.01 * error
    assert abs(float(printed) - value) <= 0.501 * unit


def test_a_pvalue_is_never_printed_as_zero_or_past_its_draws():
    assert pvalue_text(0.0038757, 0, False) == "= 0.003876"
    assert pvalue_text(0.0038757, 10**6, False) == "= 0.0039"
    assert pvalue_text(3e-6, 10**6, True) == "< 3e-06"
    assert pvalue_text(0.0, 0, False) == "< 1e-300"
