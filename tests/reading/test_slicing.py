import pytest
from tables import csv_of

from relia_cli.engine import workers

FLEET = csv_of(
    time=[5, 9, 14, 20, 7, 11, 16, "?"],
    event=[1, 1, 1, 0, 0, 0, 0, 1],
    site=["north"] * 4 + ["south"] * 3 + ["east"],
    load=[2, 10, 10.0, 30, 2, 2, 2, None],
    built=["1/15/2020", "2/1/2020", "12/31/2020", "1/1/2021"] * 2,
)


@pytest.mark.parametrize(
    ("conditions", "rows"),
    [
        (["site=north"], 4),
        (["load=10"], 2),
        (["site != east", "load>9"], 3),
        (["built<=2020-02-01"], 4),
        (["Site=south"], 3),
    ],
)
def test_where_keeps_rows_before_other_cells_are_checked(relia, conditions, rows):
    flags = " ".join(f"--where '{condition}'" for condition in conditions)

    assert relia.json(f"km {flags}", FLEET).summary["n"] == rows


def test_where_reads_the_files_decimal_mark(relia):
    assert relia.json("km --where 'load>2.25'", "time;load\n1;2,5\n2;2\n3;10\n").summary["n"] == 2


def test_where_refuses_what_it_cannot_judge_or_find(relia):
    relia.refuses(2, "km --where 'load>9'", FLEET, ["line 9", "--drop-missing"])
    relia.refuses(2, "km --where site=North", FLEET, ["no rows", "'north'"])
    relia.refuses(2, "km --where sight=north", FLEET, "Did you mean 'site'")


def test_drop_missing_says_how_many(relia):
    result = relia.json("km --drop-missing", FLEET)

    assert result.summary["n"] == 7
    assert "1 of 8 rows" in result.warnings


@pytest.mark.parametrize("flags", ["--where 'time<15' --where site=north", "--by event --event event", ""])
def test_losing_every_survivor_is_warned_of(relia, flags):
    result = relia.json(f"km --drop-missing {flags}", FLEET)

    assert ("life-fit --mode" in result.warnings) == bool(flags)


def test_splitting_by_the_status_does_not_turn_survivors_into_failures(relia):
    relia.refuses(2, "km --by event", FLEET, "--event")


def test_a_part_with_no_estimate_does_not_sink_the_others(relia):
    result = relia("life-fit --by site --drop-missing --format json --require 'shape > 100'", FLEET)

    assert result.code == 3
    assert (
        result.row("summary", site="north")["shape"]
        == relia.json("life-fit --where site=north", FLEET).summary["shape"]
    )
    assert "no failures" in result.row("summary", site="south")["error"]
    assert result.column("parameters", "site") == ["north", "north"]


def test_no_part_with_an_estimate_is_still_a_table(relia):
    result = relia("life-fit --by site --where site=south", FLEET)

    assert (result.code, result.out.splitlines()[0]) == (3, "site,n,failures,error")


def test_a_by_column_named_like_a_result_is_renamed(relia):
    result = relia.json("km --by n,maker", csv_of(time=[1, 2, 3], n=[5, 5, 6], maker="aba"))

    assert list(result.json["tables"]["curve"][0])[:3] == ["by_n", "maker", "time"]
    assert result.column("summary", "by_n") == ["5", "5", "6"]


def test_workers_give_the_same_bytes(relia, monkeypatch):
    data = csv_of(time=[1 + (row * 37) % 101 for row in range(400)], part=[row // 10 for row in range(400)])
    alone = relia.json("life-fit --by part --dist all --at 5 --jobs 1", data).out
    asked = []
    monkeypatch.setattr(workers, "_worth_starting", lambda *_: asked.append(True) or True)

    assert relia.json("life-fit --by part --dist all --at 5 --jobs 2", data).out == alone
    assert asked


def test_quick_work_starts_no_workers():
    assert not workers._worth_starting(0.1, done=2, left=25)
    assert not workers._worth_starting(0.4, done=1, left=500)
    assert workers._worth_starting(3.0, done=1, left=3)
    assert not workers._worth_starting(0.03, done=9, left=5000)  # dearer to ship than to do
