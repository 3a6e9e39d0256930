import gzip

import pytest

from liquidity_gym import InputError, read_tape
from liquidity_gym.tapes.files import decode

CLEAN = "time,market,shares,price\n{},café,1200,0.45\n{},café,-40,0.5\n"
TEXT = CLEAN.format("2025-10-09T08:00:00Z", "2025-10-13T07:00:00Z")


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        (tmp_path / "a.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        markets = read_tape(tmp_path / "a.csv", **options).markets
        return [(m.id, m.prices[:, 0].tolist(), m.shares[:, 0].tolist()) for m in markets]

    return run


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        *(TEXT.replace("\n", end) for end in ("\r", "\r\n", "\n\n", "\n , , ,\n")),
        TEXT.replace(",", ";").replace("0.", "0,").replace("1200", "1.200"),
        TEXT.replace(",", "\t"),
        TEXT.replace("time,market", " Time , MARKET "),
        TEXT.replace(",café", ', "café"'),
        TEXT.replace("é", "e\u0301", 1),
        'My "trades\n\n' + TEXT + "Total,,1160,\n",
        TEXT.replace("0.45", "45%").replace("0.5", "$0.50"),
        TEXT.replace("1200", '"1,200"').replace("-40", "(40)"),
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one(read, content):
    assert read(content) == [("café", [0.45, 0.5], [1200, -40])]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("1760000000000", "1760000001"),
        ("2025-10-09T10:00:00+05:30", "2025-10-09 08:00:00.25Z"),
        ("2025-10-09 08:00:00 UTC", "2025-10-09T08:00:01+0000"),
        ("2025-09-30", "2025/10/01 08:00"),
        ("30/09/2025 08:00", "01/10/2025 07:00"),
        ("9/30/25 11:00 AM", "9/30/25 1:00 PM"),
        ("12/31/2025", "1/2/2026"),
        ("02.01.2025 08:00:00", "01.02.2025 07:00:00"),
        ('"Sep 30, 2025 8:00pm"', "1 October 2025"),
        ('"Tue, 30 Sep 2025 08:00:00 GMT"', "01-Oct-25"),
    ],
)
def test_times_are_ordered_however_they_are_spelled(read, earlier, later):
    assert read(CLEAN.format(earlier, later))[0][1] == [0.45, 0.5]
    assert read(CLEAN.format(later, earlier))[0][1] == [0.5, 0.45]


def test_ties_in_a_newest_first_file_are_reversed_too(read):
    assert read("time,shares,price\n2,1,.4\n2,1,.3\n1,1,.2\n1,1,.1\n")[0][1] == [0.1, 0.2, 0.3, 0.4]


@pytest.mark.parametrize(
    ("content", "option", "value", "expected"),
    [
        (
            CLEAN.format("01/02/2025", "02/01/2025"),
            "date_order",
            "day-first",
            ("café", [0.5, 0.45], [-40, 1200]),
        ),
        ("shares,price\n1,45\n", "price_unit", "cents", ("market", [0.45], [1])),
        ("shares;price\n1,200;45%\n", "decimal", "comma", ("market", [0.45], [1.2])),
        (
            "market,shares,price\nдождь,1,.5\n".encode("cp1251"),
            "encoding",
            "cp1251",
            ("дождь", [0.5], [1]),
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, option, value, expected):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        read(content)
    assert read(content, **{option: value}) == [expected]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("0.5", "half"), "row 3, column 'price': 'half' is not a number"),
        ("title\n\n" + TEXT.replace("0.5", "-0.5"), "row 5, column 'price'.* no price from 0 to 1"),
        (TEXT.replace("\n", "\n\n").replace("0.5", "nan"), "row 5, column 'price'.* not a finite"),
        (TEXT.replace("0.5", ""), "row 3, column 'price': an empty cell"),
        (TEXT.replace("10-13", "13-13"), "row 3, column 'time'"),
        (TEXT.replace("0.5", "0,5"), "row 3: it has 5 fields"),
        (TEXT.replace("0.45", "0,45"), "row 2: it has 5 fields"),
        (TEXT.replace("shares", "Price"), "two columns"),
        (TEXT.replace("shares", "price"), "two columns"),
        (TEXT.replace("café", "CAFÉ", 1), "letter case"),
        (TEXT.replace("price", "px"), "--column price=px"),
        ("price\n", "no trades"),
        ("[]", "no trades"),
        ("", "is empty"),
        ('[{"price": 0.5}, {"price', "line 1, column 19: not valid JSON"),
        ("[" * 100_000, "nests deeper than the limit of 64"),
        (b"PAR1 cut off", "damaged Parquet"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "damaged gzip"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_file_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_gzip_bomb_is_refused(read, monkeypatch):
    monkeypatch.setattr(decode, "FREE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacks past its limit"):
        read(gzip.compress(bytes(20 << 20)))
