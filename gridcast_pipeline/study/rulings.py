"""What an analyst's pins and dummies share."""

from collections.abc import Sequence
from typing import TypeVar

from gridcast_pipeline.study.base import Name, Settings


class Ruling(Settings):
    """A decision of the analyst's."""

    site: str | None = None
    """The site that it is for. Without it, all."""
    reason: Name
    """Why. It is recorded in the results."""


Pin = TypeVar("Pin", bound=Ruling)


def pin_for(pins: Sequence[Pin], site: str) -> Pin | None:
    """A pin for the site outranks one for all sites."""
    return next((pin for wanted in (site, None) for pin in pins if pin.site == wanted), None)
