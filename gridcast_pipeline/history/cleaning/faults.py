"""Finds faults that nobody recorded.

ACT 5.2.3 says that glitches and spells of zero demand were adjusted, but gives no rule. So the rules in
the modules that this one calls are gridcast's own, and their thresholds are judgements, not estimates.
The tests in tests/history/cleaning hold them to two things: planted faults are found, and a site's own
habits are not flagged.

Every rule measures a site against its own habits, so none depends on its size or on how noisy it is.
"""

import numpy as np

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.cleaning import excursions, flat_lines, jumps, scale_faults, straight_lines
from gridcast_pipeline.history.cleaning.flags import Finding, Flags
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.study.cleaning import Cleaning

RESTORABLE = ("flipped_sign", "changed_unit")


def find_faults(read_mw: Floats, grid: Grid, settings: Cleaning) -> tuple[Floats, Flags]:
    """The load with signs and units restored and other faults blanked, and the flags of all of them."""
    load_mw, flags = read_mw.copy(), Flags.none(len(grid))

    def apply(findings: list[Finding]) -> None:
        for found in findings:
            if found.reason in settings.faults:
                where = found.start + np.flatnonzero(~np.isnan(load_mw[found.start : found.end]))
                flags.add(where, found.reason, found.detail)
                load_mw[where] *= found.factor

    # Each rule sees the load as the ones before it left it: a month in kW would hide every spike.
    apply(flat_lines.repeated_days(load_mw))
    apply(straight_lines.straight(load_mw, settings.flat_line_hours))
    apply(stuck := flat_lines.stuck(load_mw, settings.flat_line_hours))
    apply(scale_faults.changed_units(load_mw))
    apply(scale_faults.flipped_signs(load_mw, grid))
    apply(excursions.impossible(load_mw))
    apply(excursions.around_dead(load_mw, read_mw, stuck))
    apply(excursions.near_zero(load_mw))
    apply(jumps.sudden(load_mw, settings.min_spike))
    return load_mw, flags
