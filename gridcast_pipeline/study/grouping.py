"""Arranges the forecast sites under their parents, so that no group counts load twice."""

from dataclasses import replace
from difflib import get_close_matches
from itertools import takewhile

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.model import Study

SETTINGS = ("sites", "site_defaults", "groups")
TOPIC = "parents"


def with_parents(scope: Scope, study: Study, notices: Notices) -> Scope:
    """From a scope whose `total` holds every site. A parent that is no site is a group."""
    metered = {*scope.sites, *scope.set_aside}
    stated = _stated_parents(scope, study)
    _check_names({*study.groups, *filter(None, stated.values())} - metered - {TOTAL}, metered, study, notices)
    lines = {site: _ancestors(site, stated) for site in scope.groups[TOTAL]}
    for lost in sorted({name for line in lines.values() for name in line} & scope.set_aside.keys()):
        notices.warn(TOPIC, f"{lost} is not forecast, so the sites under it count towards its parent instead.", lost)
    groups: dict[str, tuple[str, ...]] = {}
    parents: dict[str, str] = {}
    for site, line in lines.items():
        line = [name for name in line if name not in scope.set_aside]
        parents |= dict(zip([site, *line[:-1]], line, strict=True))
        # A metered parent's readings already hold this site's load, so groups above it take those.
        for name in line:
            if name in metered:
                break
            groups[name] = (*groups.get(name, ()), site)
    for name in sorted(study.groups.keys() - {*parents.values()}):
        notices.warn(TOPIC, f"The group '{name}' has no site that is forecast, so it is left out.")
    ordered = {name: groups[name] for name in sorted(groups, key=lambda name: (name == TOTAL, name))}
    # The sites under a parent that is set aside stand in for it, so its own readings would count their load twice.
    stood_in = {name for site in metered for name in _ancestors(site, stated)}

    def by_group(sites: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
        found: dict[str, tuple[str, ...]] = {}
        for site in (site for site in sites if site not in stood_in):
            for name in takewhile(lambda name: name not in scope.sites, _ancestors(site, stated)):
                found |= {name: (*found.get(name, ()), site)} if name in groups else {}
        return found

    closed, new = (by_group(sites.get(TOTAL, ())) for sites in (scope.closed, scope.new))
    return replace(scope, groups=ordered, parents=dict(sorted(parents.items())), closed=closed, new=new)


def _stated_parents(scope: Scope, study: Study) -> dict[str, str | None]:
    stated = {name: own.parent for name in sorted({*scope.sites, *scope.set_aside}) if (own := study.site(name))}
    # A parent in [site_defaults] is not its own.
    stated = {name: None if parent == name else parent for name, parent in stated.items()}
    return stated | {name: group.parent for name, group in study.groups.items()}


def forecast_above(site: str, scope: Scope, study: Study) -> tuple[str, ...]:
    """Those above a site that is set aside which have forecasts, from its parent up to `total`."""
    line = _ancestors(site, _stated_parents(scope, study))
    return tuple(name for name in line if name in scope.groups or name in scope.sites)


def _check_names(groups: set[str], metered: set[str], study: Study, notices: Notices) -> None:
    if both := sorted(study.groups.keys() & metered):
        message = f"'{both[0]}' is both a group and a site with readings."
        raise InputError(Problem(message, f"Move its settings to [sites.'{both[0]}'], or rename the group."))
    for name in sorted(groups):
        others = {other.casefold(): other for other in sorted({*metered, *groups, TOTAL} - {name})}
        if twin := others.get(name.casefold()):
            raise InputError(
                Problem(f"The parent '{name}' differs from '{twin}' only in letter case.", "Write them alike.")
            )
        if name not in study.groups and (near := get_close_matches(name, sorted(metered), n=1, cutoff=0.85)):
            message = f"The parent '{name}' is no site, so it is a group. If '{near[0]}' was meant, load counts twice."
            notices.warn(TOPIC, f"{message} Mend the name, or confirm it with [groups.'{name}'].")


def _ancestors(name: str, stated: dict[str, str | None]) -> list[str]:
    """The parent, its parent and so on, up to `total`."""
    line = [name]
    while line[-1] != TOTAL:
        parent = stated.get(line[-1]) or TOTAL
        if parent in line:
            circle = " → ".join([*line[line.index(parent) :], parent])
            raise InputError(Problem(f"Parents go round in a circle: {circle}.", "Remove one of them."))
        line.append(parent)
    return line[1:]


def check_usable(scope: Scope, study: Study) -> None:
    """Refuse settings that do not fit the parents."""
    parents = set(scope.parents.values())
    for name in study.reconcile_to:
        if name not in parents:
            message = f"reconcile_to names '{name}', which is the parent of no forecast site."
            raise InputError(Problem(message, did_you_mean(name, parents)))
    if study.energy.level == "total" and (metered := sorted(parents & set(scope.sites))):
        message = f"The total cannot be split into shares, because {metered[0]} meters the load of other sites too."
        raise InputError(Problem(message, 'Set energy.level = "site".'))
