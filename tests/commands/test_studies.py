"""Studies, and the outputs that every command has: several at once, Markdown, JUnit and changes."""

import io
import json
import math
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from pypdf import PdfReader

import relia_cli

pytestmark = pytest.mark.filterwarnings("ignore::relia_cli.ReliaWarning")
STORED = Path(__file__).parent / "saved" / "study-0.3.0.toml"
LIVES = "time\n40\n80\n120\n160\n2000\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The study lies in a folder below the working one."""
    monkeypatch.chdir(tmp_path)
    (folder := Path("q3")).mkdir()
    shutil.copy(STORED, folder / "s.toml")
    (folder / "my lives.csv").write_text(LIVES)
    (folder / "pair.csv").write_text("name,fit\na,@seals\nb,@seals\n")
    return folder


def steps(*runs):
    return "".join(f'[[step]]\nname = "s{at}"\nrun = "{run}"\n' for at, run in enumerate(runs, 1))


def test_a_stored_study_runs_and_its_steps_pass_fits_and_tables(folder):
    result = relia_cli.run(folder / "s.toml")

    assert result.summary == {"steps": 5, "passed": 5, "failed": 0, "errors": 0}
    assert result["seals:scale"] == pytest.approx(100)  # 400 hours over four failures
    assert result.steps["pair"]["reliability"] == pytest.approx(math.exp(-1))
    assert result["again:n"] == 30
    assert relia_cli.run(folder / "s.toml", set={"cutoff": 5000})["seals:scale"] == pytest.approx(480)
    assert relia_cli.load(io.StringIO(result.to_json())).to_json() == result.to_json()


def test_a_piped_study_still_computes_what_later_steps_and_requirements_use(relia, folder):
    fit = "life-fit 'my lives.csv' --dist exponential"
    runs = steps(fit, "life-sim --fit @s1 -n 3 --seed 1", f"{fit} --require 'mean_upper > 480'")
    (folder / "s.toml").write_text(runs)
    (folder / "cells.csv").write_text("name,fit\na,@s1\n")
    (folder / "cells.toml").write_text(steps(fit, "system cells.csv --mission 480 --require 'reliability > 0.36'"))

    for study in ("s.toml", "cells.toml"):
        done = relia(f"run q3/{study}")
        assert done.code == 0 and done.out == relia(f"run q3/{study} -o all.json -o -").out


def test_every_output_states_a_failed_requirement(relia, folder):
    done = relia("run q3/s.toml --set least=1e6 -o r.pdf -o r.html -o r.md -o r.xml -o r.json -o r.xlsx")

    assert done.code == 1 and "seals:b10_lower >= 1e6 does not hold" in done.err
    assert [one["holds"] for one in json.loads(Path("r.json").read_text())["requirements"]] == [False, True]
    assert ElementTree.parse("r.xml").getroot().attrib == {"tests": "5", "failures": "1", "errors": "0", "skipped": "0"}
    page, markdown = Path("r.html").read_text(), MarkdownIt("commonmark").render(Path("r.md").read_text())
    for text in (page, markdown, PdfReader("r.pdf").pages[0].extract_text()):
        assert "Requirement not met: b10_lower" in text and "Up to 1000." in text
    for html in (page, markdown):
        assert "<strong>Supplier A</strong>" in html and "<b>on probation" not in html and "<img" not in html
    assert float(relia("spares --fit r.json:seals --new 1 --horizon 100 --get expected").out) > 0.5


def test_a_step_without_an_estimate_skips_only_those_that_need_it(relia, folder):
    (folder / "s.toml").write_text(steps("life-fit none.csv", "spares --fit @s1 --new 1 --horizon 1", "km none.csv"))
    (folder / "none.csv").write_text("time,event\n5,0\n")

    done = relia("run q3/s.toml --format json")

    assert (done.code, done.column("steps", "status")) == (3, ["error", "skipped", "passed"])


@pytest.mark.parametrize(
    ("second", "named"),
    [
        ("km absent.csv", "absent.csv"),
        ("km pair.csv --colour red", "--colour"),
        ("km pair.csv --confidence 7", "--confidence"),
        ("km @s3:lives", "s3"),
        ("km {nothing}", "{nothing}"),
        ("km pair.csv -o x.csv", "-o"),
        ("km pair.csv | head", "no shell"),
        ("km", "standard input"),
        ("run s.toml", "analysis"),
    ],
)
def test_the_whole_study_is_checked_first(relia, folder, second, named):
    (folder / "s.toml").write_text(steps("km 'my lives.csv'", second))

    done = relia("run q3/s.toml -o r.json")

    assert done.code == 2 and "step 's2'" in done.err and named in done.err and not Path("r.json").exists()


def test_a_study_never_writes_over_a_steps_input(relia, folder):
    assert relia("run q3/s.toml -o 'q3/my lives.csv'").code == 2
    assert (folder / "my lives.csv").read_text() == LIVES


def test_look_writes_a_study_that_runs(relia, folder):
    assert relia("look 'q3/my lives.csv' -o q3/start.toml").code == 0
    assert relia("run q3/start.toml --get life-fit-1:n").out == "5\n"


def test_a_second_value_of_a_flag_is_refused(relia):
    assert "takes one value" in relia("km --confidence 0.9 --confidence 0.8", LIVES).err
    assert relia("km --confidence 0.9 --confidence 0.9", LIVES).code == 0


def test_junit_has_an_error_where_there_is_no_estimate(relia, folder):
    assert relia("life-fit -o r.xml --require 'b10 > 1'", "time,event\n5,0\n").code == 3
    assert ElementTree.parse("r.xml").getroot().get("errors") == "1"


def test_labels_stay_text_in_markdown(relia):
    label = "<i>[a](b)|*c*_ `d` &amp;"
    out = relia("km --format markdown", f"time,group\n1,{label}\n2,e\n").out
    assert "<td>&lt;i&gt;[a](b)|*c*_ `d` &amp;amp;</td>" in MarkdownIt("gfm-like", {"linkify": False}).render(out)


def lives(**scale_of_parts):
    ages = [-math.log(1 - (rank + 0.5) / 30) for rank in range(30)]
    return {
        "part": [part for part in scale_of_parts for _ in ages],
        "time": [scale * age for scale in scale_of_parts.values() for age in ages],
    }


def test_compare_names_what_left_its_limits_and_which_parts_came_and_went():
    before, now = (
        relia_cli.life_fit(data, by="part", dist="exponential")
        for data in (lives(a=1, b=1, c=1), lives(a=1.1, b=3, d=1))
    )

    result = now.compare(before)

    assert result["changes[part=b,key=b10].ratio"] == pytest.approx(3)
    assert result["changes[part=b,key=b10].outside"] and not result["changes[part=a,key=b10].outside"]
    assert [count > 0 for count in result["summary.changed"]] == [False, True, False]
    assert "New: d." in result.conclusion and "Gone: c." in result.conclusion


@pytest.mark.parametrize(
    ("changed", "left_out", "said"),
    [({"dist": "gamma", "time_label": "hours"}, "shape", "gamma"), ({"time_label": "days"}, "b10", "days")],
)
def test_compare_leaves_out_what_is_not_comparable(changed, left_out, said):
    data = {"time": lives(a=1)["time"]}
    result = relia_cli.life_fit(data, **changed).compare(relia_cli.life_fit(data, time_label="hours"))
    assert left_out not in result["changes.key"] and said in result.conclusion


def test_compare_is_an_alarm(relia, folder):
    relia("life-fit --dist exponential -o before.json", LIVES)
    gate = "life-fit --dist exponential --compare before.json --require 'changed == 0'"
    assert (relia(gate, LIVES).code, relia(gate, "time\n1\n2\n3\n").code) == (0, 1)
    assert relia("km --compare before.json", LIVES).code == 2


def test_a_strength_neither_fails_by_some_age_nor_wears_out():
    conclusion = relia_cli.life_fit(relia_cli.sample("bolts"), time="strength").conclusion
    assert conclusion.startswith("If strength is Weibull, 10% of its values lie below") and "wear" not in conclusion


def test_a_report_keeps_a_doubt_and_leaves_out_the_advice_on_flags(relia):
    lives = "a,b\n2024-01-01,2024-03-01\n2024-01-01,2024-05-01\n"
    done = relia("km --start-date a --end-date b --format markdown", lives)
    assert "taken for a failure" in done.out and "--event" in done.err and "--event" not in done.out


@pytest.mark.parametrize(
    ("line", "before", "now", "left_out"),
    [
        ("life-fit @bearings", "", "--given 80", "b10"),
        ("life-fit @fans", "--forecast 100", "--forecast 5000", "forecast"),
        ("aft @motors -x 'arrhenius(temp)'", "--use temp=130", "--use temp=180", "b10"),
        ("rate --failed 2 --exposure 1000", "--time-unit hours", "--time-unit days", "mtbf"),
    ],
)
def test_another_question_is_no_change(relia, folder, line, before, now, left_out):
    relia(f"{line} {before} -o before.json")

    same, other = (relia.json(f"{line} {flags} --compare before.json") for flags in (before, now))

    assert left_out in same.column("changes", "key") and left_out not in other.column("changes", "key")
    assert other.summary["changed"] == 0 and "compared" in other.json["conclusion"]


def test_parts_are_not_compared_with_finer_parts(relia, folder):
    relia("km @capacitors --by temp --by voltage -o before.json")

    relia.refuses(2, "km @capacitors --by temp --compare before.json", "", "other parts")
