from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from commonday.formats.limits import Fault, UnreadableError
from commonday.formats.tables.amounts import Unsettled, decimal_mark, read_amount
from commonday.formats.tables.dates import date_order, read_date
from commonday.kernel.money import MAX_CENTS, major_units

STYLES = [(",", "."), (".", ","), (" ", ","), (" ", "."), ("\u202f", ","), ("'", "."), ("", ",")]
DATES = st.dates(date(1970, 1, 1), date(2069, 12, 31))


def written(cents, places, group, mark):
    whole, part = divmod(cents, 10**places)
    return f"{whole:,}".replace(",", group) + (f"{mark}{part:0{places}}" if places else "")


@given(
    st.lists(st.integers(1, MAX_CENTS), min_size=1, max_size=4),
    st.sampled_from([0, 2, 3]),
    st.sampled_from(STYLES),
    st.sampled_from(["{}", "€{}", "{} EUR", " {} lei "]),
)
def test_a_column_of_amounts_is_read_exactly_or_asked_about(amounts, places, style, dress):
    cells = [dress.format(written(cents, places, *style)) for cents in amounts]
    mark = decimal_mark(cells, places)
    for cell, cents in zip(cells, amounts, strict=True):
        found = read_amount(cell, places, mark)
        assert found == cents or (places == 3 and isinstance(found, Unsettled))
        assert read_amount(cell, places, style[1]) == cents


@given(
    st.text("0123456789.,-() €e", max_size=12) | st.text(max_size=8),
    st.sampled_from([".", ",", None]),
)
def test_whatever_is_taken_for_an_amount_has_the_digits_that_were_written(text, mark):
    found = read_amount(text, 2, mark)
    digits = "".join(c for c in text if c.isdigit()).strip("0")
    assert isinstance(found, Fault) or (found > 0 and str(found).strip("0") == digits)


@pytest.mark.parametrize(
    "cell",
    ["(12.00)", "-12", "12.00-", "€-3", "0", "0.00", "1e3", "NaN", "12.3456", "1,23.4,5", "١٢",
     "1 2", "12k", "1.5 Mio", Decimal("1E+999"), Decimal("NaN"), MAX_CENTS, ""],
)  # fmt: skip
def test_what_is_not_a_positive_amount_is_refused(cell):
    assert isinstance(read_amount(cell, 2, None), Fault)


def test_no_amount_passes_through_a_float():
    assert read_amount("9007199254740.93", 2, None) == 900719925474093
    assert read_amount(Decimal("19.99"), 2, None) == 1999
    assert [major_units(1005, code) for code in ("JPY", "EUR", "KWD")] == ["1005", "10.05", "1.005"]


@given(
    st.lists(DATES, min_size=1, max_size=4),
    st.sampled_from(
        [
            "%Y-%m-%d",
            "%d.%m.%Y",
            "%m/%d/%Y",
            "%d/%m/%Y",
            "%d-%b-%y",
            "%B %d, %Y",
            "%Y%m%d",
            "%d/%m/%y",
        ]
    ),
    st.sampled_from(["", " 23:59", "T00:30:00+02:00", " 1:05:00 PM"]),
)
def test_a_column_of_dates_is_read_exactly_or_asked_about(days, form, time):
    cells = [day.strftime(form) + ("" if form == "%Y%m%d" else time) for day in days]
    order = date_order(cells)
    for cell, day in zip(cells, days, strict=True):
        found = read_date(cell, order)
        assert found == day.toordinal() or (isinstance(found, Unsettled) and "/" in form)
        assert not isinstance(found, Unsettled) or all(d.day <= 12 for d in days)


@pytest.mark.parametrize(
    "cell", [46022, "46022.75", "31 decembrie 2025", "31. Dez. 2025", "31 dic 25"]
)
def test_serials_and_month_names_are_dates(cell):
    assert read_date(cell, None) == date(2025, 12, 31).toordinal()


@pytest.mark.parametrize(
    "cell", ["2025-02-30", "30", "13/13/2025", "1 jui 2025", "0001-01-01", "2025"]
)
def test_an_impossible_date_is_refused(cell):
    assert type(read_date(cell, None)) is Fault


def test_a_file_that_uses_both_conventions_is_refused():
    with pytest.raises(UnreadableError, match="dates=day-first"):
        date_order(["31/01/2025", "01/31/2025"])
    with pytest.raises(UnreadableError, match="decimal=point"):
        decimal_mark(["1.50", "1,50"], 2)
