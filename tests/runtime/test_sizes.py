import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_cluster.runtime.errors import UsageError
from stream_cluster.runtime.sizes import format_size, parse_size


@pytest.mark.parametrize(
    ("text", "size"), [("512M", 2**29), ("1.5G", 3 * 2**29), ("128GB", 2**37), ("2gib", 2**31), ("77", 77), (5, 5)]
)
def test_units_are_powers_of_1024(text, size):
    assert parse_size(text, "--memory") == size


@pytest.mark.parametrize("text", ["", "G", "-1G", "1,5G", "2X", -1, float("nan"), float("inf")])
def test_other_text_is_refused(text):
    with pytest.raises(UsageError, match="--memory"):
        parse_size(text, "--memory")


@given(st.integers(1, 2**42))
def test_an_advised_size_is_enough_when_typed_back(size):
    assert size <= parse_size(format_size(size), "--memory") <= 1.01 * size + 2**20
