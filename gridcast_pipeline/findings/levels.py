"""A site's changes of level: lasting steps, possible ends of a transfer, and shifts that are still under way."""

from collections.abc import Iterator
from dataclasses import replace
from math import copysign

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.findings.effects import Effect, Ruling, SiteForecast
from gridcast_pipeline.findings.kinds import DAY, OPEN_SHIFT, STEP, TRANSFER, Sign, days_between
from gridcast_pipeline.history.cleaning.doubts import LASTING_STEP
from gridcast_pipeline.history.level_steps import LASTING_DAYS, Step, step_path, switched_path
from gridcast_pipeline.schemas.cleaning import Doubts
from gridcast_pipeline.schemas.load_summary import DoubtedSteps, LevelSteps

# Cleaning and `combined` each date a step, one before and one after taking out weather. Within two months they agree.
SAME_STEP_DAYS = 62
# A site that had next to no load on one side of a step is taken to have had a twentieth, so that its change is finite.
MAX_SHARE = 0.95
# Declaring a transfer measures its steps afresh, which moves a peak up or down by about this share of the load that
# moved. It was 0.04 for a generated transfer and 0.1 for a real one.
REMEASURED = 0.05
MAY_RETURN = "the peak allows for the load being switched back"


def level_signs(site: SiteForecast, min_step: float) -> Iterator[Sign]:
    """`min_step` is the smallest step that cleaning reports by itself, as a share of load."""
    rows = tuples(site.table(LevelSteps), "kind", "start", "end", "change")
    shifts = [Step(site.day(start), site.day(end), change) for kind, start, end, change in rows if kind != "step"]
    yield from (_open_shift(site, shift) for shift in shifts)
    yield from (_found_step(site, step) for step in site.steps)
    measured = dict(tuples(site.table(DoubtedSteps), "start", "change"))
    for reason, start, end, change_mw, share in tuples(
        site.table(Doubts), "reason", "start", "end", "change_mw", "share"
    ):
        if reason != LASTING_STEP or end <= site.first_fitted:
            continue
        seen = Step(site.day(start), site.day(end) - 1, -np.sign(change_mw) * np.log(1 - min(share, MAX_SHARE)))
        step = next((step for step in site.steps if _same(step, seen)), seen)
        detail = f"{'rises' if change_mw > 0 else 'falls'} by {abs(change_mw):,.1f} MW ({share:.0%})"
        effect = site.effect(_restated(site, step))
        least_mw = REMEASURED * share * abs(effect.peak_mw)
        effect = effect._replace(effect_mw=copysign(max(abs(effect.effect_mw), least_mw), effect.effect_mw))
        yield Sign(TRANSFER, start, end, *effect, detail, change_mw, share)
        if step is seen and share >= min_step and not any(_same(shift, seen) for shift in shifts):
            words, change = f"Load {detail} {days_between(start, end)}", measured.get(start, seen.change)
            if start in measured:
                words += f", a change of {np.expm1(change):+z.0%} with weather and season taken out"
            # The sign keeps cleaning's direction, by which it is known as the end of a transfer.
            yield replace(_missed_step(site, seen._replace(change=change), words), share=seen.change)


def _same(one: Step, other: Step) -> bool:
    apart_days = max(one.start, other.start) - min(one.end, other.end)
    return apart_days <= SAME_STEP_DAYS and one.change * other.change > 0


def _dates(site: SiteForecast, step: Step) -> tuple[pd.Timestamp, pd.Timestamp]:
    return site.days[0] + step.start * DAY, site.days[0] + (step.end + 1) * DAY


def _restated(site: SiteForecast, step: Step) -> Ruling:
    """History as if the load had always been where it is now."""
    others = [other for other in site.steps if other != step]
    return Ruling(step.change - step_path([step], len(site.days)), others)


def _open_shift(site: SiteForecast, shift: Step) -> Sign:
    start, end = _dates(site, shift)
    detail = (
        f"Load has been {abs(np.expm1(shift.change)):.0%} {'above' if shift.change > 0 else 'below'} its level since "
        f"{start:%Y-%m-%d}. The forecast takes that to be passing. Accept if it will last."
    )
    change = 0.0 if "level" in site.decided else shift.change
    return Sign(OPEN_SHIFT, start, end, *site.scaled(dict.fromkeys(site.baselines_mw, change)), detail)


def _found_step(site: SiteForecast, step: Step) -> Sign:
    start, end = _dates(site, step)
    seen = f"Load steps {'up' if step.change > 0 else 'down'} by {abs(np.expm1(step.change)):.0%}"
    seen += f" {days_between(start, end)}"
    if not site.combined:
        return _missed_step(site, step, seen)
    effect = site.effect(Ruling(steps=[other for other in site.steps if other != step]))
    detail = f"{seen}. The forecast holds the new level, and does not take the step for growth. Reject if it is growth."
    confirmed, count = [other._replace(decided=other.decided or other == step) for other in site.steps], len(site.days)
    ends_switching = not np.array_equal(switched_path(confirmed, count), switched_path(site.steps, count))
    if ends_switching and site.study.peak.combined.switching:
        accepted = site.effect(Ruling(steps=confirmed))
        detail = (
            f"{seen}. The site has had small steps both ways, so {MAY_RETURN}. Accept if the step will last "
            f"({_about(accepted)}), reject if it is growth ({_about(effect)}), or mark it as seen to change nothing."
        )
        effect = max(effect, accepted, key=lambda each: abs(each.effect_mw))
    return Sign(STEP, start, end, *effect, detail, share=step.change)


def _about(effect: Effect) -> str:
    return f"about {effect.effect_mw:+z,.1f} MW"


def _missed_step(site: SiteForecast, step: Step, seen: str) -> Sign:
    start, end = _dates(site, step)
    if not site.combined:
        detail = (
            f"{seen}. The site's method takes that for growth. If it is not, declare the transfer, meter the load as a "
            "spot load, or use combined."
        )
        return Sign(STEP, start, end, *site.effect(_restated(site, step)), detail, share=step.change)
    if len(site.days) - step.end < LASTING_DAYS:
        return _open_shift(site, step._replace(end=len(site.days) - 1))
    detail = f"{seen}. The forecast has not taken that for a step. Accept if it is one."
    effect = site.effect(Ruling(steps=[*site.steps, step._replace(decided=True)]))
    return Sign(STEP, start, end, *effect, detail, share=step.change)
