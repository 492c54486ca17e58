"""The fonts for a user's words."""

from functools import cache
from typing import Any

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager, get_font

_CHINESE_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "PingFang SC", "Hiragino Sans GB"),
    *("Microsoft YaHei", "WenQuanYi Zen Hei", "WenQuanYi Micro Hei"),
)


def plain_text() -> dict[str, Any]:
    """The style of a user's words: never read as mathematics or TeX, and with a font for Chinese if there is one."""
    return {"parse_math": False, "usetex": False, "family": [*rcParams["font.family"], *_chinese_fonts()]}


def font_advice(words: str) -> str | None:
    """What to do about the characters that no font has, if there are any."""
    fonts = [get_font(findfont(FontProperties(family=[name]))) for name in plain_text()["family"]]
    lacking = [each for each in words if each.isprintable() and not any(f.get_char_index(ord(each)) for f in fonts)]
    if not lacking:
        return None
    return (
        f"no font here has {''.join(dict.fromkeys(lacking))[:12]!r}, so the map shows boxes; for Chinese, Japanese or "
        "Korean install Noto Sans CJK (on Debian or Ubuntu, fonts-noto-cjk), or set font.family in matplotlibrc"
    )


@cache
def _chinese_fonts() -> list[str]:
    if not set(_CHINESE_FONTS) & set(fontManager.get_font_names()):
        # Matplotlib lists the fonts once and keeps that list on disk, so it would miss one that was installed since.
        for path in findSystemFonts():
            if "cjk" in path.lower() or "wqy" in path.lower():
                fontManager.addfont(path)
    return [name for name in _CHINESE_FONTS if name in fontManager.get_font_names()]
