"""Which sites a run forecasts, and where its history ends."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Scope:
    """Settled from the load data, and handed from each stage to the next."""

    last_history_year: int
    sites: tuple[str, ...]
    """The sites that are forecast, in order of name."""
    groups: dict[str, tuple[str, ...]]
    """The forecast sites of each group, largest first. `total` is always one. A group has its first's calendar.

    A site under a metered parent is in no group above that parent, whose readings hold its load.
    """
    set_aside: dict[str, str] = field(default_factory=dict)
    """The reason for each site that is not forecast."""
    parents: dict[str, str] = field(default_factory=dict)
    """The site or group directly above each one but `total`."""
