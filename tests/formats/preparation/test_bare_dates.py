import pytest
from support import inline, rejection, solved

TABLE = "day,y\n2021-03-01,1\n2021-03-12,2\n2021-04-01,4000\n2021-04-02,8000"


def deck(test):
    return inline("MLREG", f"WHERE {test}\nMODEL y = 1", TABLE)


@pytest.mark.parametrize(
    ("test", "date"),
    [
        ("day >= 2021-03-12", "2021-03-12"),
        ("2021/3/12<day", "2021/3/12"),
        ("day = 12/03/2021", "12/03/2021"),
        ("day < 2021-03-12T10:00", "2021-03-12"),
        ("day IN (2021-03-12, 2021-04-01)", "2021-03-12"),
    ],
)
def test_a_date_without_quotes_is_rejected_where_it_stands(test, date):
    start = len("WHERE ") + test.index(date)
    place = f"CARD 1, COLUMNS {start + 1}-{start + len(date)}"
    assert rejection(deck(test)).startswith(f"{place}: the date {date} needs quotes.")


@pytest.mark.parametrize("test", ["day > '2021-03-12'", "y > 2021 - 03 - 12", "y*1/2/2000 >= 1"])
def test_quoted_dates_and_arithmetic_still_run(test):
    assert solved(deck(test)).table("summary").column("mean") == [6000]
