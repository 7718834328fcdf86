"""The template engine. Every value is escaped, so a name is only ever text."""

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from batchline import __version__
from batchline.reports import summary
from batchline.reports.wording import finding_text, printable


def template_engine(*packages: str) -> Environment:
    """An engine for the reports' templates, and for those in the packages' `templates` folders."""
    engine = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "batchline.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_neutralised,
    )
    engine.globals.update(version=__version__, words=summary)
    engine.filters["finding_text"] = finding_text
    return engine


def _neutralised(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
