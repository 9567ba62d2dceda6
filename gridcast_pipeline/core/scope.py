"""Which sites a run forecasts, and where its history ends."""

from dataclasses import dataclass, field
from itertools import takewhile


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
    closed: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By group, the sites set aside because their readings ended. They are in its history while they were open."""
    new: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By group, the sites set aside for want of a complete year. It holds their latest load in its forecast."""
    methods: dict[str, dict[str, str]] = field(default_factory=dict)
    """By site, the methods for `energy` and `peak` that decisions put in place of the study's."""
    stations: dict[str, dict[str, float]] = field(default_factory=dict)
    """By site, the weights of the weather stations that decisions put in place of the study's."""
    planned: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The sites that have no model but are new or take part in transfers, each with the groups and sites above it.

    They have rows in the forecasts, with a baseline of 0, and are in none of `sites`, `groups` and `set_aside`.
    """

    @property
    def with_forecasts(self) -> tuple[str, ...]:
        """The modelled and the planned sites, in order of name."""
        return tuple(sorted({*self.sites, *self.planned}))

    def above(self, name: str) -> tuple[str, ...]:
        """The groups and metered sites whose load holds that of a site or group, from its parent up to `total`."""
        if name in self.planned:
            return self.planned[name]
        return (self.parents[name], *self.above(self.parents[name])) if name in self.parents else ()

    def planned_in(self, group: str) -> tuple[str, ...]:
        """The planned sites of a group, but for those under a metered parent, which stands for them."""
        return tuple(
            site for site, above in self.planned.items() if group in takewhile(self.groups.__contains__, above)
        )

    def method_at(self, site: str, measure: str, usual: str) -> str:
        return self.methods.get(site, {}).get(measure, usual)

    @property
    def unforecast(self) -> tuple[str, ...]:
        """The closed and new sites of all groups, in order of name."""
        return tuple(sorted({site for sites in (*self.closed.values(), *self.new.values()) for site in sites}))
