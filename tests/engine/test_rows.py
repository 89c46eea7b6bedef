import numpy as np
import pytest

from tablegen import _engine
from tablegen._engine import Choice
from tablegen._families.base import CONVENTIONAL_ALPHAS

EXACT, SIMULATED = ("root_trace", (3, 9)), ("lbi", (3, 9))
FEW = Choice("simulated", 5000)


@pytest.mark.parametrize(("request_", "least"), [(EXACT, 1e-6), (SIMULATED, 1e-4)])
def test_stored_levels_are_short_decimals_over_the_promised_range(request_, least):
    (rows,) = _engine.compute([request_], [], 0)
    assert (rows.alpha[0], rows.alpha[-1]) == (0.999, least)
    assert {*CONVENTIONAL_ALPHAS, 0.5, 0.9, 0.95, 0.99} <= set(rows.alpha)
    assert all(float(f"{alpha:.3g}") == alpha for alpha in rows.alpha)
    assert (np.diff(rows.alpha) < 0).all()
    assert (np.diff(rows.value) > 0).all()
    assert (rows.error > 0).all()


def test_extra_levels_join_those_that_the_draws_resolve():
    (rows,) = _engine.compute([SIMULATED], [0.123, 0.2], 0, Choice(draws=100))
    assert rows.alpha[0] == 0.9
    assert list(rows.alpha[-5:]) == [0.2, 0.15, 0.125, 0.123, 0.1]


def test_a_cell_is_the_same_alone_and_in_its_group():
    group = [("top_share", (3, 10, 2)), ("root_leading", (3, 9, 1)), SIMULATED]
    assert len({_engine.group_key(request, FEW) for request in group}) == 1
    for request, together in zip(group, _engine.compute(group, [], 3, FEW), strict=True):
        (alone,) = _engine.compute([request], [], 3, FEW)
        assert np.array_equal(alone.value, together.value)


def test_one_statistic_under_two_names_has_one_set_of_values():
    names = [("root_ratio", (4, 9, 4)), ("root_rest", (4, 9, 3))]
    first, second = _engine.compute(names, [], 0, FEW)
    assert np.array_equal(first.value, second.value)


@pytest.mark.parametrize(
    ("request_", "alphas", "draws", "message"),
    [
        (SIMULATED, [1e-7], None, "alpha = 1e-07 .* at least 100,000,000 draws"),
        (SIMULATED, [0.9999], 1000, "at least 100,000 draws"),
        (SIMULATED, [], 99, "draws must be from 100"),
        (("lnk", (10_000, 1)), [], 10**11, "past the limit of 24 hours"),
    ],
)
def test_impossible_work_is_refused_before_it_starts(request_, alphas, draws, message):
    with pytest.raises(ValueError, match=message):
        _engine.check([request_], alphas, Choice(draws=draws))


def test_the_exact_tail_of_w_takes_levels_beyond_its_draws():
    request = ("w", (3, 3, 3, 0, 0, 0))
    _engine.check([request], [1e-9], Choice(draws=1000))
    (rows,) = _engine.compute([request], [1e-9], 0, Choice(draws=1000))
    assert (rows.alpha[-1], rows.draws[-1], rows.draws[0]) == (1e-9, 0, 1000)
