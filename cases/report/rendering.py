"""From a template and its plots to the text of one self-contained page."""

import base64
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ...foundation.errors import RunError
from ...foundation.version import wetend_version
from ...signals.traces import colour
from . import wording
from .plots import Plot

_PAGE = Path(__file__).with_name("page")


def render(template: str, plots: Sequence[Plot], **content: Any) -> str:
    """Whatever is in `content` is escaped where the template shows it."""
    environment = Environment(
        loader=FileSystemLoader(_PAGE),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": wording.number,
        "duration": wording.duration,
        "setting": wording.setting,
    }
    environment.globals |= {"counted": wording.counted, "colour": colour}
    figures = [
        {"traces": p.traces, "layout": p.layout, "overTime": p.over_time, "title": p.title} for p in plots
    ]
    # No text in the data can end its script element, since none holds a "<".
    data = orjson.dumps(figures, default=_packed).decode().replace("<", "\\u003c")
    return environment.get_template(template).render(
        plots=plots,
        version=wetend_version(),
        figures=Markup(data),
        style=Markup((_PAGE / "report.css").read_text(encoding="utf-8")),
        script=Markup((_PAGE / "report.js").read_text(encoding="utf-8")),
        plotly=Markup(_plotly_script()),
        **content,
    )


def _packed(array: np.ndarray) -> dict[str, Any]:
    """An array as the bytes that the page's script makes a typed array of."""
    size = 4 if array.dtype == np.float32 else 8
    content = np.ascontiguousarray(np.where(np.isfinite(array), array, np.nan), f"<f{size}").tobytes()
    return {"packed": base64.b64encode(content).decode(), "size": size, "shape": array.shape}


def _plotly_script() -> str:
    # Found without importing plotly, which would take longer than all the rest of the report.
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise RunError("The report needs plotly. Install it with: pip install plotly")
    return (Path(package.origin).with_name("package_data") / "plotly.min.js").read_text(encoding="utf-8")
