"""Runs a study's steps in turn, and gathers their outcomes in one."""

import hashlib
import io
import shlex
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from relia_cli.engine.needs import Needs
from relia_cli.engine.run import run
from relia_cli.errors import InputError, ReliaError, listing, quoted
from relia_cli.keys import table_names
from relia_cli.messages import Message
from relia_cli.output.machine import write_csv, write_json
from relia_cli.report import Origin, Outcome, Step, from_rows
from relia_cli.studies.plan import PlannedStep, Study, unknown_step, within
from relia_cli.wording import plural


class _Lacking(Exception):
    """A step needs one that has no result."""


def run_study(study: Study, needs: Needs) -> Outcome:
    each = Needs(
        every_table=needs.every_table or needs.document or bool(needs.tables or needs.keys),
        main_table=True,
        conclusion=True,
        screen=needs.document,
        document=needs.document,
        fingerprints=needs.fingerprints,
        plots=needs.plots and needs.document,
    )
    steps: dict[str, Step] = {}
    whole: dict[str, Outcome] = {}  # --top cuts what is shown, not what later steps get
    with within(study.folder, partial(_content, whole)):
        for at, planned in enumerate(study.steps, 1):
            is_used = any(later.may_use(planned.name) for later in study.steps[at:])
            own = each | planned.selection.needs_of() | Needs(every_table=is_used)
            steps[planned.name], whole[planned.name] = _step(planned, own)
    statuses = Counter(step.status for step in steps.values())
    rows = (
        {"name": step.name, "command": step.line, "status": step.status, "conclusion": step.outcome.conclusion}
        for step in steps.values()
    )
    return Outcome(
        summary={
            "steps": len(steps),
            "passed": statuses["passed"],
            "failed": statuses["failed"],
            "errors": statuses["error"] + statuses["skipped"],
        },
        tables={"steps": from_rows(rows)},
        main="steps",
        conclusion=_conclusion(steps),
        warnings=[warning.about("{}", name) for name, step in steps.items() for warning in step.outcome.warnings],
        requirements=[
            one._replace(requirement=f"{name}:{one.requirement}", complaint=one.complaint and f"{name}:{one.complaint}")
            for name, step in steps.items()
            for one in step.outcome.requirements
        ],
        title=study.title,
        byline=", ".join(filter(None, (study.author, study.date))),
        text=study.text,
        steps=steps,
        origin=Origin(
            "run",
            study.source.name,
            sha256={study.source.name: hashlib.sha256(study.source.content or b"").hexdigest()},
            paths=[*study.inputs, *(path for outcome in whole.values() for path in outcome.origin.paths)],
        ),
    )


def _step(planned: PlannedStep, needs: Needs) -> tuple[Step, Outcome]:
    """The step as it is shown, and its whole outcome."""
    line = shlex.join(planned.words)
    made, origin = partial(Step, planned.name, text=planned.text, line=line), Origin(planned.analysis.name, call=line)
    warnings: list[Message] = []
    try:
        outcome = run(planned.analysis, planned.options(), needs, warnings.append)
        outcome = replace(outcome, origin=replace(origin := outcome.origin, call=line))
        shown, table = planned.selection.applied(outcome, for_people=True)
    except _Lacking as lacking:
        outcome = Outcome.refused(Message("it needs the step {}, which has none.", quoted(str(lacking))), origin)
        return made(title=planned.title or planned.name, outcome=outcome, skipped=True), outcome
    except ReliaError as error:
        outcome = replace(Outcome.refused(error.message, replace(origin, call=line)), warnings=warnings)
        return made(title=planned.title or planned.name, outcome=outcome, exit_code=error.exit_code), outcome
    title = planned.title or outcome.title
    return made(
        title=title, outcome=shown, exit_code=shown.exit_code, table=table, sort=planned.selection.sort
    ), outcome


def _content(done: Mapping[str, Outcome], reference: str) -> bytes:
    """A step's JSON, or one of its tables as a pipe would carry it."""
    name, _, table = reference.partition(":")
    if name not in done:
        raise unknown_step(name, done)
    if (outcome := done[name]).empty:
        raise _Lacking(name)
    if not table:
        write_json(outcome, file := io.BytesIO())
    elif table in table_names(outcome):
        write_csv(outcome.table(table), file := io.BytesIO(), raw_labels=True)
    else:
        raise InputError(
            "the step {} has no table {}. It has: {}.", quoted(name), quoted(table), listing(table_names(outcome), 20)
        )
    return file.getvalue()


def _conclusion(steps: Mapping[str, Step]) -> str:
    judged = [one.holds for step in steps.values() for one in step.outcome.requirements]
    words = []
    if not judged:
        words.append(f"The study has {plural(len(steps), 'step')} and sets no requirement.")
    elif all(judged):
        words.append(f"All {len(judged):,} requirements are met." if judged[1:] else "The one requirement is met.")
    else:
        failed = [step.name for step in steps.values() if not all(one.holds for one in step.outcome.requirements)]
        words.append(f"Requirements not met: {judged.count(False):,} of {len(judged):,}, in {listing(failed)}.")
    if lacking := [step.name for step in steps.values() if step.status in ("error", "skipped")]:
        words = [
            f"The study is incomplete: there is no full result for {listing(lacking)}.",
            *(() if all(judged) else words),
        ]
    return " ".join(words)
