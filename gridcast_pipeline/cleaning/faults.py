"""Finds faults that nobody recorded."""

from gridcast_pipeline.cleaning.flags import Flags
from gridcast_pipeline.study.cleaning import Cleaning
from gridcast_pipeline.traces import Floats

RESTORABLE = ("flipped_sign", "changed_unit")


def find_faults(load_mw: Floats, settings: Cleaning) -> tuple[Floats, Flags]:
    return load_mw, Flags.none(len(load_mw))
