"""Charts as image files, drawn without a browser or a network."""

from __future__ import annotations

import altair as alt
import vl_convert

from macrochem.charts.spec import WIDTH, Spec, to_spec
from macrochem.charts.theme import ink_config, vega_config


def to_svg(chart: alt.TopLevelMixin, *, inline: bool = False) -> str:
    """SVG for paper, or with `inline` for pasting into a page, whose text colour it then takes."""
    spec = _themed(chart, ink_config() if inline else _paper())
    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])


def to_png(chart: alt.TopLevelMixin, *, scale: float = 3.0) -> bytes:
    """PNG with `scale` pixels to each point of the chart."""
    return vl_convert.vegalite_to_png(_themed(chart, _paper()), scale=scale, allowed_base_urls=[])


def _paper() -> Spec:
    # A file has no page behind it, and viewers show transparency in any colour they like.
    return {**vega_config(dark=False), "background": "white"}


def _themed(chart: alt.TopLevelMixin, config: Spec) -> Spec:
    spec = to_spec(chart)
    if spec.get("width") == "container":
        spec["width"] = WIDTH
    return {**spec, "config": {**config, **spec.get("config", {})}}
