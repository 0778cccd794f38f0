"""The command that merges another laptop's study into this one."""

from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import Json, StudyFolder
from app.cli.output import ProgressBar, exit_on_errors, print_json, print_table
from app.common.paths import SET_ASIDE
from app.merging.items import MergeChoice, MergeStatus
from app.merging.merge import MergeResult, merge_items, plan_merge
from app.study.study import Study


def merge(
    study: StudyFolder,
    other: Annotated[
        Path, typer.Argument(metavar="OTHER", readable=False, help="The other study, which is only read.")
    ],
    keep: Annotated[
        MergeChoice | None,
        typer.Option(case_sensitive=False, help="Which side of each clash. Default: mine, but both of two files."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be done, and write nothing.")] = False,
    as_json: Json = False,
) -> None:
    """Merge another laptop's study into this one. The losing side of a clash is set aside, not lost."""
    opening = nullcontext(Study(study)) if dry_run else Study.create_if_used(study)
    with ProgressBar() as bar, opening as opened:
        items = plan_merge(opened, other, bar.task("Comparing"))
        choices = {item: keep for item in items if keep and keep in item.actions}
        if dry_run:
            results = [MergeResult(item, choices.get(item, item.default)) for item in items]
        else:
            results = list(merge_items(items, choices, bar.task("Merging")))
    if as_json:
        print_json([_facts(result) for result in results])
    else:
        _print(results, study, dry_run=dry_run)
    exit_on_errors([result.problem for result in results if result.problem])


def _facts(result: MergeResult) -> dict[str, str | None]:
    item, choice, problem = result
    facts = {"topic": item.topic, "name": item.name, "standing": item.status, "detail": item.detail}
    return {**facts, "kept": None if problem else choice, "problem": problem}


def _print(results: list[MergeResult], study: Path, *, dry_run: bool) -> None:
    rows = [
        [item.topic, item.name, item.status, "failed" if problem else choice or "", item.detail]
        for item, choice, problem in results
        if item.status != MergeStatus.SAME
    ]
    if rows:
        print_table(["what", "name", "standing", "kept", "detail"], rows, left=5)
    counts = Counter(result.item.status for result in results)
    print(
        ", ".join(f"{standing}: {counts[standing]}" for standing in MergeStatus if counts[standing]) or "It is empty."
    )
    if dry_run:
        print("This was a dry run: nothing was written.")
    elif any(item.status == MergeStatus.CLASH and choice != MergeChoice.BOTH for item, choice, _ in results):
        print(f"The other side of each clash is in {study / SET_ASIDE}.")
