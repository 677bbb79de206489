"""Users' names on charts: never as empty boxes, and never read as mathematics."""

from functools import cache
from typing import Any

from matplotlib import font_manager

_THAI_FONTS = ("Noto Sans Thai", "Leelawadee UI", "Tahoma", "Thonburi", "Sarabun", "Loma", "Garuda", "Waree")
_LONGEST = 32


def name_style() -> dict[str, Any]:
    """Text properties to draw a `legible` name with."""
    return {"family": list(_fonts()), "parse_math": False}


def legible(name: str, otherwise: str) -> str:
    """`name`, shortened if long, or `otherwise` if this machine's fonts lack any of its letters."""
    name = " ".join(name.split())
    if not set(map(ord, name)) <= _drawable(_fonts()):
        return otherwise
    return name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"


def _fonts() -> tuple[str, ...]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ("DejaVu Sans", *[name for name in _THAI_FONTS if name in installed][:1])


@cache
def _drawable(fonts: tuple[str, ...]) -> set[int]:
    paths = (font_manager.findfont(font_manager.FontProperties(family=[name])) for name in fonts)
    return {code for path in paths for code in font_manager.get_font(path).get_charmap()}
