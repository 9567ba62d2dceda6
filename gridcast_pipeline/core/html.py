"""The Jinja environment behind every HTML page."""

import posixpath
from pathlib import Path

import jinja2
from markupsafe import Markup


class _Environment(jinja2.Environment):
    def join_path(self, template: str, parent: str) -> str:
        """A template names another by its path from its own folder."""
        return posixpath.normpath(posixpath.join(posixpath.dirname(parent), template))


ENVIRONMENT = _Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


def render_html(template: str, /, **values: object) -> Markup:
    """Fill a template, named by its path inside the package. Every value is escaped, unless it is Markup."""
    return Markup(ENVIRONMENT.get_template(template).render(values))
