"""Colours and type. Marks use only colours that show on a light page and on a dark one."""

from typing import Any

# Okabe and Ito's colour-blind-safe set, without its black and yellow and with the blue lightened for dark pages.
BLUE, VERMILION, GREEN, PINK, ORANGE, SKY = "#1a82c4", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY)
GREY = "#808080"
# Shapes repeat with another period than colours, so that a long list of series stays distinct.
SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down", "triangle-right", "triangle-left")
FONT = "Arial, Helvetica, Liberation Sans, sans-serif"


def vega_config(dark: bool) -> dict[str, Any]:
    """A Vega-Lite `config` with a transparent background."""
    return ink_config("#e3e6ea" if dark else "#24292f")


def ink_config(ink: str = "currentColor") -> dict[str, Any]:
    """With the default ink, a chart drawn as inline SVG takes the colour of the text around it."""
    text = {"labelColor": ink, "titleColor": ink, "labelFontSize": 12, "titleFontSize": 12}
    lines = {"domainColor": GREY, "tickColor": GREY, "gridColor": GREY, "gridOpacity": 0.18}
    return {
        "background": "transparent",
        "font": FONT,
        "view": {"stroke": None},
        "axis": {**text, **lines, "titleFontWeight": "normal", "titlePadding": 8},
        "legend": {**text, "labelLimit": 440, "columnPadding": 14, "offset": 10},
        "header": {**text, "labelFontWeight": "bold"},
        "title": {"color": ink, "subtitleColor": ink},
        "text": {"color": ink, "fontSize": 12},
    }
