"""What the HTML pages with plots share."""

import base64

import jinja2
from matplotlib.figure import Figure

from dopingbench.report.plot_style import encoded

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}


def embedded(figure: Figure, kind: str) -> str:
    """The ``src`` of an image that needs no other file."""
    return f"data:{_MEDIA_TYPES[kind]};base64,{base64.b64encode(encoded(figure, kind)).decode()}"


def environment(package: str, folder: str, usual_form: str) -> jinja2.Environment:
    """For the templates in this folder of a package. It escapes all text, and its ``figure`` filter allows None."""
    found = jinja2.Environment(
        loader=jinja2.PackageLoader(package, folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    found.filters["figure"] = lambda value, form=usual_form: "–" if value is None else format(value, form)
    return found
