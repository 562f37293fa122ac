"""Each quick way gives what the plain way gives. Parquet is read and written."""

import datetime
import decimal
import io
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import csv, parquet
from tables import csv_of

from relia_cli.core.risk_sets import merge_ties
from relia_cli.engine import parts
from relia_cli.output import machine
from relia_cli.reading.samples import FOLDER
from relia_cli.report import Outcome

cells = st.none() | st.text(max_size=4) | st.sampled_from(["=1", "a,b", "-5"])


@given(
    st.lists(
        st.tuples(st.floats(), st.integers(-(2**63), 2**63 - 1), cells, cells | st.booleans() | st.floats()), max_size=9
    )
)
def test_long_tables_are_written_in_the_same_bytes(rows):
    floats, whole, texts, mixed = zip(*rows, (0.1, 1, "", 1), strict=True)
    table = {
        "a": np.array(floats),
        "b": np.array(whole),
        'c"': list(texts),
        "d": list(mixed),
        "e": np.rint(np.array(floats)),
    }

    def written(arrow_from):
        with patch.object(machine, "ARROW_FROM_CELLS", arrow_from), np.errstate(all="ignore"):
            machine.write_json(Outcome(tables={"t": table}), file := io.BytesIO())
            return machine.write_csv(table, file, raw_labels=False), file.getvalue()

    assert written(0) == written(1 << 30)


lives = st.lists(
    st.tuples(st.integers(1, 6), st.booleans(), st.sampled_from("abcdefg"), st.integers(1, 3)), min_size=2, max_size=40
)


def fleet(rows):
    return csv_of(**dict(zip(("time", "event", "part", "count"), zip(*rows, strict=True), strict=True)))


@given(lives, st.sampled_from(["--format json", "", "--band plain --sided lower", "--format table --sort median"]))
def test_all_curves_at_once_are_the_curves_in_batches(relia, rows, flags):
    with patch.object(parts, "AT_ONCE_FROM_PARTS", 2):
        at_once = relia(f"km --by part {flags} --no-plot", fleet(rows))

    assert at_once == relia(f"km --by part {flags} --no-plot", fleet(rows))


@settings(max_examples=15)
@given(lives, st.sampled_from(["", "--test peto", "--test fh:1,1", "--strata count"]))
def test_each_pair_is_the_test_of_its_own_rows(relia, rows, flags):
    rows = [*rows, (3, True, "a", 1), (5, True, "b", 1)]
    whole = relia(f"logrank --group part --pairwise --format json {flags}", fleet(rows))
    for one, other in list(combinations(sorted({row[2] for row in rows}), 2))[:4] if whole.code == 0 else ():
        alone = relia(f"logrank --group part --where 'part={one}|{other}' --get statistic {flags}", fleet(rows))

        found = whole.row("pairs", group=one, other=other)["statistic"]

        assert found == (pytest.approx(float(alone.out), abs=1e-12) if alone.code == 0 else None)


def packed(table, **options):
    parquet.write_table(pa.table(table), file := io.BytesIO(), **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("leukemia", "logrank"),
        ("pumps", "life-fit --time hours --mode cause"),
        ("capacitors", "cox -x voltage --by temp --where voltage>200"),
        (
            "work_orders",
            "nhpp-fit --unit pump --start-date installed --end-date repaired --as-of 2025-06-30 --cost cost",
        ),
    ],
)
def test_parquet_gives_the_numbers_of_its_csv(relia, name, line):
    data = packed(csv.read_csv(FOLDER / f"{name}.csv"), row_group_size=17)

    of_parquet, of_csv = (relia.json(line, one).json for one in (data, (FOLDER / f"{name}.csv").read_text()))
    assert of_parquet["input"].pop("sha256") != of_csv["input"].pop("sha256")
    assert of_parquet == of_csv


def test_parquet_types(relia):
    table = {
        "time": [decimal.Decimal("1.5"), decimal.Decimal("2.5"), decimal.Decimal("4.0")],
        "event": [True, None, False],
        "age": [datetime.timedelta(hours=12)] * 3,
        "nested": [[1], [2], []],
    }

    relia.refuses(2, "km", packed(table), "row 2, column 'event'")
    assert relia.json("km --empty-is-survivor", packed(table)).column("curve", "time") == [1.5, 2.5, 4]
    assert relia.json("km --time age --event none", packed(table)).column("curve", "time") == [0.5]


def test_the_limit_counts_the_used_columns_of_parquet_unpacked(relia):
    data = packed({"time": np.ones(100_000), "other": np.zeros(100_000)})

    assert len(data) < 10_000 and relia.json("km --max-input 1MB", data).summary["n"] == 100_000
    relia.refuses(2, "km --max-input 500kB", data, "--max-input")
    relia.refuses(2, "km", data[:-20], "damaged")


def test_parquet_is_written(relia, tmp_path):
    assert relia(f"km @leukemia -o {tmp_path}/a.parquet").code == 0

    assert parquet.read_table(tmp_path / "a.parquet").to_pylist() == relia.json("km @leukemia").json["tables"]["curve"]


def test_many_rounded_times_are_placed_as_by_sorting():
    times = np.random.default_rng(0).integers(1, 9000, 60_000) / 10

    for found, sorted_out in zip(merge_ties(times), np.unique(times, return_inverse=True), strict=True):
        assert (found == sorted_out).all()
