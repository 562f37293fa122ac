"""Small and large files take different tokenisers: they must agree, and nothing may end in a traceback."""

from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relia_cli.reading.formats import bulk

ODD_CELLS = [
    *(
        "",
        " ",
        "NA",
        "nan",
        "inf",
        "True",
        "1e3",
        "1e",
        "+4",
        "-0",
        ".5",
        "5.",
        "1_0",
        "007",
        "12+",
        " 8 ",
        "\xa09",
        "１２",
    ),
    *(
        "1.200",
        "0.250",
        "1,200",
        "2,5",
        "1 200",
        '"7"',
        '"1,200.5"',
        '"a\nb"',
        '"a""b"',
        'a"b',
        '"',
        ' "x"',
        "#3",
        "é",
        "Total",
    ),
]
ODD_LINES = [
    "",
    " ",
    "# note",
    '# "open',
    "#",
    "```",
    "---",
    "note",
    "Total{0}9{0}",
    "{0}{0}",
    "[h]{0}-{0}",
    "TIME{0}event{0} group",
]


@st.composite
def files(draw):
    separator = draw(st.sampled_from(",;\t|"))
    columns = draw(st.sampled_from([["time", "event", "group"], ["group", "time", "event", "note"], ["time"]]))
    usual = {"time": ["3", "41", "7.5", "120"], "event": "01", "group": "abT", "note": ["x", ""]}
    rows = draw(st.integers(1, 130))
    lines = [[usual[name][(row * 7 // 3) % len(usual[name])] for name in columns] for row in range(rows)]
    for row, column, cell in draw(
        st.lists(st.tuples(st.integers(0, 129), st.integers(0, 4), st.sampled_from([*ODD_CELLS, None])), max_size=2)
    ):
        lines[row % rows][column : column + 1] = [] if cell is None else [cell]
    text = [separator.join(cells) for cells in lines]
    if draw(st.booleans()):
        text = [line + separator for line in text]
    for row, line in draw(st.lists(st.tuples(st.integers(0, 160), st.sampled_from(ODD_LINES)), max_size=3)):
        text.insert(row, line.format(separator))
    title = draw(st.sampled_from(["", "Report\n\n", "# by rig 2\n"]))
    return title + separator.join(columns) + "\n" + "\n".join(text) + draw(st.sampled_from(["\n", "", "\n\n"]))


@settings(max_examples=250)
@given(files(), st.sampled_from(["", "--drop-missing", "--where 'time>5'"]))
def test_every_tokeniser_gives_the_same_result_or_error(relia, text, flags):
    small = relia(f"km --format json {flags}", text)

    assert small.code in (0, 2, 3), small.err
    for arrow_from in (1 << 30, 0):
        with patch.multiple(bulk, SCAN_FROM_BYTES=0, ARROW_FROM_BYTES=arrow_from, BLOCK_BYTES=200, MAX_RECORD=100):
            assert relia(f"km --format json {flags}", text) == small


@pytest.mark.parametrize(("middle", "line", "scans"), [("", 1002, False), ("\n# halfway\n", 1004, True)])
def test_a_large_file_is_scanned_only_in_doubt_and_keeps_its_lines(relia, middle, line, scans):
    text = "time,event\n" + "5.5,1\n" * 500 + middle + "7,0\n" * 500 + "-3,1\n" + "7,0\n" * 500

    with (
        patch.multiple(bulk, SCAN_FROM_BYTES=0, ARROW_FROM_BYTES=0),
        patch.object(bulk, "_scan", wraps=bulk._scan) as scan,
        patch.object(bulk, "_by_splitting", side_effect=AssertionError),
    ):
        relia.refuses(2, "km", text, [f"line {line}", "'-3'"])

    assert scan.called == scans


@given(st.lists(st.floats(1e-300, 1e300), min_size=1, max_size=30))
def test_the_fast_reader_parses_every_decimal_exactly(relia, values):
    text = "time,event\n" + "".join(f"{value!r},1\n" for value in values)

    with patch.multiple(bulk, SCAN_FROM_BYTES=0, ARROW_FROM_BYTES=0):
        assert relia.json("km", text).column("curve", "time")[0] == min(values)


scraps = st.sampled_from(
    [
        *ODD_CELLS,
        "time",
        "event",
        "lower",
        "upper",
        "count",
        "entry",
        "1",
        "0",
        "25",
        "2024-01-05",
        "sep=;",
        *',,;\t|\n\n\n\r"',
    ]
)
magic = st.sampled_from([b"", b"\x1f\x8b", b"PK\x03\x04", b"\xff\xfe", b"\xef\xbb\xbf"])


@settings(max_examples=400)
@given(
    st.lists(scraps, max_size=25).map("".join).map(str.encode) | st.builds(bytes.__add__, magic, st.binary(max_size=40))
)
def test_any_bytes_end_in_a_result_or_a_clear_error(relia, data):
    outcome = relia("km --format json", data)

    assert outcome.code in (0, 2, 3), outcome.err
    assert outcome.json["summary"]["n"] >= 1 if outcome.code == 0 else "error: " in outcome.err
