"""Stages that read the input files."""

from functools import partial

import pandas as pd

from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.stage import Output, Over, Stage, Step
from gridcast_pipeline.schemas import inputs
from gridcast_pipeline.schemas.base import Schema, dtypes
from gridcast_pipeline.schemas.coverage import ReadingCoverage
from gridcast_pipeline.stages import scoping
from gridcast_pipeline.study.base import offset_minutes
from gridcast_pipeline.study.files import InputFile


def _on_clock(times: "pd.Series[pd.Timestamp]", clock: str, study_minutes: int) -> "pd.Series[pd.Timestamp]":
    minutes = offset_minutes(clock)
    if minutes is None:
        times = times.dt.tz_localize(clock, ambiguous="NaT", nonexistent="NaT").dt.tz_convert(None)
    return times + pd.Timedelta(minutes=study_minutes - (minutes or 0))


def _frame(file: InputFile) -> pd.DataFrame:
    return pd.read_parquet(file.path) if file.path.suffix == ".parquet" else pd.read_csv(file.path)


def _readings(file: InputFile, study_minutes: int) -> pd.DataFrame:
    frame, clock, stamp = _frame(file), file.source.clock or "+10:00", file.source.stamp or "end"
    if file.source.format == "aemo_price_and_demand":
        frame = frame.set_axis(["site", "timestamp", "demand_mw", "price", "type"], axis=1).iloc[:, :3]
        frame["timestamp"] = pd.to_datetime(frame["timestamp"], dayfirst=frame["timestamp"].iloc[0][2] == "/")
    elif file.source.format == "day_per_row":
        days = pd.to_datetime(frame["Date"], format="mixed").repeat(96).to_numpy()
        ends = days + pd.to_timedelta([15 * (1 + n) for n in range(96)] * len(frame), unit="min")
        values = frame.iloc[:, 4:].to_numpy(float).ravel()
        frame = pd.DataFrame({"site": frame.iloc[0, 1], "timestamp": ends, "demand_mw": values})
    times = pd.to_datetime(frame["timestamp"])
    step = times.diff().mode().iloc[0]
    starts = _on_clock(times - step if stamp == "end" else times, clock, study_minutes)
    frame = frame.assign(timestamp=starts.dt.floor("30min"), interval_minutes=step // pd.Timedelta(minutes=1))
    if step > pd.Timedelta(minutes=30):
        frame = pd.concat([frame, frame.assign(timestamp=frame["timestamp"] + pd.Timedelta(minutes=30))])
    return frame.dropna()


def read_traces(schema: Schema, job: Job) -> Output:
    if not job.files:
        return
    readings = pd.concat(_readings(file, job.study.clock_minutes) for file in job.files)
    keys = [key for key in ("site", "name") if key in readings]
    for names, rows in readings.groupby(keys):
        if job.study.site(str(names[0])):
            trace = rows.drop(columns=keys).groupby("timestamp").mean().asfreq("30min").reset_index()
            trace = trace.assign(**dict(zip(keys, map(str, names), strict=True)))
            trace["interval_minutes"] = trace["interval_minutes"].ffill()
            yield schema, trace[list(dtypes(schema))]


def read_tables(schema: Schema, job: Job) -> Output:
    for file in job.files:
        frame = _frame(file)
        frame = frame.assign(source_file=file.name, source_row=frame.index + 2)
        for key in ("site", "scenario"):
            frame[key] = frame[key].fillna("") if key in frame else ""
        if schema is inputs.Drivers:
            keys = ["site", "scenario", "year", "source_file", "source_row"]
            frame = frame.melt(keys, var_name="driver").dropna(subset="value")
        if schema is inputs.Outages:
            for key in ("start", "end"):
                frame[key] = _on_clock(pd.to_datetime(frame[key]), file.source.clock or "", job.study.clock_minutes)
        yield schema, frame[[name for name in dtypes(schema) if name in frame]]


def _stage(kind: str, schema: Schema) -> Stage:
    read = partial(read_traces if "timestamp" in dtypes(schema) else read_tables, schema)
    step = Step(read, Over.STUDY, settings=("clock", "sites", "site_defaults"), files=kind)
    if kind == "load":
        return Stage("raw_load", "inputs", schema.__doc__ or "", (schema, ReadingCoverage), (step, *scoping.STEPS))
    return Stage(kind, "inputs", schema.__doc__ or "", (schema,), (step,))


STAGES: tuple[Stage, ...] = (
    _stage("load", inputs.RawLoad),
    _stage("weather", inputs.Weather),
    _stage("drivers", inputs.Drivers),
    _stage("outages", inputs.Outages),
    _stage("spot_load_history", inputs.SpotLoadHistory),
    _stage("spot_load_forecast", inputs.SpotLoadForecast),
    _stage("pv_capacity", inputs.PvCapacity),
    _stage("pv_output", inputs.PvOutput),
    _stage("vehicles", inputs.Vehicles),
)
