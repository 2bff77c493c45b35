import pytest

from portal.overlap import one_ahead


def test_items_come_in_order_and_an_error_after_those_before_it():
    def items():
        yield from (0, None, 2)
        raise KeyError("late")

    seen = []
    with one_ahead(items()) as ready, pytest.raises(KeyError, match="late"):
        seen.extend(ready)
    assert seen == [0, None, 2]


def test_leaving_early_makes_only_one_item_more():
    numbers = iter(range(10))
    with one_ahead(numbers) as ready:
        assert next(ready) == 0
    assert next(numbers) == 2
