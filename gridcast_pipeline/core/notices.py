"""What the pipeline decided or doubted on the user's behalf. Every notice ends up in `notices.csv`."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """A warning needs an analyst's attention. A note records a routine decision."""

    level: Literal["warning", "note"]
    site: str
    topic: str
    message: str


@dataclass
class Notices:
    """Collects notices. `site` is the default subject; blank means the whole study."""

    site: str = ""
    items: list[Notice] = field(default_factory=list)

    def warn(self, topic: str, message: str, site: str | None = None) -> None:
        self._add(Notice("warning", self.site if site is None else site, topic, message))

    def note(self, topic: str, message: str, site: str | None = None) -> None:
        self._add(Notice("note", self.site if site is None else site, topic, message))

    def _add(self, notice: Notice) -> None:
        if notice not in self.items:
            self.items.append(notice)
