"""A backtest as it is kept in `backtest/`: three tables, a record and a page."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd
from pydantic import BaseModel, ValidationError

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.files import file_sha256
from gridcast_pipeline.core.folders import check_holds_only, output_lock
from gridcast_pipeline.core.keeping import replacing_kept
from gridcast_pipeline.core.workplace import BACKTEST
from gridcast_pipeline.evaluation.outcomes import Actuals
from gridcast_pipeline.results.csv import read_csv, write_csv
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.evaluation import BacktestForecasts, BacktestOmissions, BacktestScores

BACKTEST_FORMAT = 1
RECORD = "backtest.json"
PAGE = "backtest.html"
TABLES: dict[str, Schema] = {
    "scores.csv": BacktestScores,
    "forecasts.csv": BacktestForecasts,
    "omissions.csv": BacktestOmissions,
}
FILES = (RECORD, PAGE, *TABLES)


class BacktestRecord(BaseModel):
    format_version: int = BACKTEST_FORMAT
    name: str
    created_at: datetime
    fingerprint: str
    """That of the study as a run would see it. It equals the manifest's if both had the same inputs and settings."""
    origins: list[int]
    horizon_years: int
    scenario: str
    actuals: Actuals
    filed: dict[str, str]
    """The study's own methods, for `energy` and `peak`."""
    tables: dict[str, str] = {}
    """The SHA-256 of each table."""


@dataclass(frozen=True)
class Backtest:
    record: BacktestRecord
    scores: pd.DataFrame
    forecasts: pd.DataFrame
    omissions: pd.DataFrame


def write_backtest(backtest: Backtest, page: str, out: Path) -> Path:
    """Replace `out/backtest`, whole or not at all."""
    frames: Mapping[str, pd.DataFrame] = {name: getattr(backtest, Path(name).stem) for name in TABLES}
    with output_lock(out):
        check_holds_only(out / BACKTEST, FILES)
        with replacing_kept(out, out / BACKTEST, _own_hashes(out / BACKTEST)) as folder:
            for name, frame in frames.items():
                write_csv(frame, folder / name)
            record = backtest.record.model_copy(update={"tables": {n: file_sha256(folder / n) for n in TABLES}})
            (folder / RECORD).write_bytes(record.model_dump_json(indent=2).encode() + b"\n")
            (folder / PAGE).write_bytes(page.encode())
    return out / BACKTEST


def _own_hashes(folder: Path) -> dict[str, str]:
    """What the backtest's record vouches for."""
    try:
        record = BacktestRecord.model_validate_json((folder / RECORD).read_bytes())
    except (FileNotFoundError, ValidationError):
        return {}
    return record.tables | {RECORD: file_sha256(folder / RECORD)}


def read_backtest(out: Path) -> Backtest | None:
    """The backtest in an output folder, or None if there is none. Its fingerprint says which study it was of."""
    folder = out / BACKTEST
    if not (folder / RECORD).is_file():
        return None
    try:
        record = BacktestRecord.model_validate_json((folder / RECORD).read_bytes())
    except ValidationError:
        raise StoreError(f"{folder / RECORD} is damaged, or is from a newer gridcast. Backtest again.") from None
    if record.format_version > BACKTEST_FORMAT:
        raise StoreError(f"{folder / RECORD} has format {record.format_version}, which needs a newer gridcast.")
    for name in TABLES:
        if not (folder / name).is_file() or file_sha256(folder / name) != record.tables.get(name):
            raise StoreError(f"{folder / name} is missing or has been changed. Backtest again.")
    return Backtest(record, *(read_csv(folder / name, schema) for name, schema in TABLES.items()))
