"""One study under review: what each of the page's requests does."""

import getpass
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path

from pydantic import BaseModel, Field

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.workplace import RESULTS, REVIEW_DECISIONS
from gridcast_pipeline.readers.decision_rows import Known
from gridcast_pipeline.readers.opening import open_study
from gridcast_pipeline.results.manifest import MANIFEST
from gridcast_pipeline.review.decision_files import DecisionFiles
from gridcast_pipeline.review.editing import Cells
from gridcast_pipeline.review.ledger import Ledger, checked, grouped
from gridcast_pipeline.review.plain import Json, records
from gridcast_pipeline.review.preview import compare, identity
from gridcast_pipeline.review.published import Published, open_published
from gridcast_pipeline.review.running import Runner
from gridcast_pipeline.schemas.decisions import Decisions
from gridcast_pipeline.schemas.inputs import Weather
from gridcast_pipeline.study.decisions import ACTIONS, COLUMNS, KIND, Decision

NOT_RUN, NOT_SAVED = "not yet run", "not in the file"


class Draft(BaseModel):
    """A decision as the form has it."""

    cells: dict[str, str]
    sites: list[str] = Field(min_length=1)
    """It becomes a row for each."""
    replaces: str = ""
    """The key of the decision that it is an edit of."""

    def rows(self) -> list[Cells]:
        cells = {name: self.cells.get(name, "") for name in COLUMNS} | {"date": date.today().isoformat()}
        if len(self.sites) > 1 and not cells["name"]:
            what = f"{cells['action'].replace('_', ' ')} at {len(self.sites)} sites"
            cells["name"] = ", ".join(filter(None, [what, cells["start"].removesuffix(" 00:00")]))
        return [cells | {"site": site} for site in self.sites]


class Session:
    def __init__(self, study: Path, out: Path, overrides: Sequence[str] = ()) -> None:
        self.study, self.out, self.overrides = study, out, overrides
        self.runner = Runner(study, out, overrides)
        self.ledger = Ledger(out, self._files, lambda: self.runner.running)
        self._starting = threading.Lock()

    @property
    def published(self) -> Published:
        """The latest results, whoever ran them."""
        status = (self.out / RESULTS / MANIFEST).stat()
        return _published(self.out, status.st_mtime_ns, status.st_ino)

    def _files(self) -> DecisionFiles:
        study_file, published = open_study(self.study, self.overrides), self.published
        scope = published.finished.scope
        known = Known(
            study_file.study, [*scope.with_forecasts, *scope.set_aside], list(scope.groups), _stations(published)
        )
        return DecisionFiles.read(study_file, known)

    def state(self) -> Json:
        """All that can change while the page is open."""
        # Progress is read first, so that a run which is told as over has its results here.
        state = {"run": self.runner.progress(), "run_id": self.published.manifest.run_id, "kept": self.runner.kept}
        try:
            files, journal = self.ledger.settle()
        except GridcastError as error:
            return state | {"problem": str(error)}
        manifest, outcomes = self.published.manifest, _outcomes(self.published)
        entries = [_entry(key, rows) | _outcome(rows, outcomes) for key, rows in grouped(files.decisions).items()]
        unsaved = [
            _entry(copy.key, copy.rows) | {"status": NOT_SAVED, "outcome": copy.problem, "waiting": not copy.written}
            for copy in journal.copies
            if copy.problem
        ]
        then = [record.sha256 for record in manifest.inputs if record.kind == KIND]
        return state | {
            "problem": "",
            "decisions": entries,
            "unsaved": unsaved,
            "file": files.target,
            "declared": REVIEW_DECISIONS in files.study_file.text or files.target != REVIEW_DECISIONS,
            "behind": then != [file.sha256 for file in files.files] or manifest.study_text != files.study_file.text,
        }

    def form(self) -> Json:
        author = ""
        with suppress(OSError, KeyError):
            author = getpass.getuser()
        actions = {name: action._asdict() | {"takes": action.takes} for name, action in ACTIONS.items()}
        return {"actions": actions, "author": author}

    def decide(self, draft: Draft) -> Json:
        with self._starting:
            copy = self.ledger.add(draft.rows(), draft.replaces)
        return {"key": copy.key, "name": copy.rows[0].title, "problem": copy.problem}

    def undo(self, key: str) -> Json:
        with self._starting:
            self.ledger.undo(key)
        return {}

    def run(self) -> Json:
        with self._starting:
            self.ledger.settle()
            if unsaved := self.ledger.unsaved():
                raise GridcastError(f"The run would leave out '{unsaved[0].rows[0].title}'. {unsaved[0].problem}")
            self.runner.start()
        return {}

    def preview(self, site: str, draft: Draft | None) -> Json:
        """The site's forecast without and with the draft. With none, as last run and with the decisions since."""
        published = self.published
        published.check_name(site)
        files, journal = self.ledger.settle()
        now = [*files.decisions, *journal.waiting]
        if draft is None:
            return compare(published, site, None, now)
        old = (grouped(files.decisions) | grouped(journal.waiting)).get(draft.replaces, [])
        others = [own for own in now if own not in old]
        # Neither changes a number, and the form need not have them yet.
        rows = [{**row, "reason": "preview", "author": "preview"} for row in draft.rows()]
        try:
            drafted = checked(rows, files.known, others)
        except GridcastError as error:
            # A form that is being filled in is often wrong for a moment.
            return {"views": None, "problem": str(error)}
        return compare(published, site, now, [*others, *drafted])


@lru_cache(maxsize=1)
def _published(out: Path, *_version: int) -> Published:
    return open_published(out)


@lru_cache(maxsize=1)
def _stations(published: Published) -> list[str]:
    return sorted(published.table(Weather)["station"].unique())


@lru_cache(maxsize=1)
def _outcomes(published: Published) -> dict[tuple[str, ...], Json]:
    return {identity(row): row for row in records(published.table(Decisions))}


def _outcome(rows: Sequence[Decision], outcomes: dict[tuple[str, ...], Json]) -> Json:
    """What the last run made of the rows. Of several sites, one where it was applied speaks for all."""
    found = [outcomes.get(identity(own.cells() | {"name": own.title})) for own in rows]
    if None in found:
        return {"status": NOT_RUN, "outcome": ""}
    best = min(filter(None, found), key=lambda row: row["status"])
    where = f"At {best['site']}: " if len(rows) > 1 else ""
    return {"status": best["status"], "outcome": where + best["outcome"]}


def _entry(key: str, rows: Sequence[Decision]) -> Json:
    about = {"key": key, "title": rows[0].title, "sites": [own.site for own in rows]}
    return rows[0].cells() | about | {"in_study_file": not rows[0].source_row}
