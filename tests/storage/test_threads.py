import pytest

from hpcnav.storage.threads import in_order


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_in_order_and_few_are_made_ahead(threads):
    items = iter(range(20))
    for number, made in enumerate(in_order(str, items, threads)):
        assert made == str(number)
        assert 20 - items.__length_hint__() <= number + 1 + threads
    assert number == 19
