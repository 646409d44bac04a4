"""Show users' names as they are, whatever characters they hold."""

from typing import Any

from matplotlib import font_manager

_FAMILY = "DejaVu Sans"  # comes with matplotlib


def literal(text: str) -> dict[str, Any]:
    """Text properties with no markup. A character that no font has is shown by its code."""
    families, missing = [_FAMILY], set()
    if not (text.isascii() and text.replace("\n", "").isprintable()):
        missing = set(text) - {"\n"}
        missing -= _drawable(missing, _FAMILY)
    for family in _other_families() if missing else ():
        if found := _drawable(missing, family):
            families.append(family)
            missing -= found
        if not missing:
            break
    shown = "".join(f"<U+{ord(letter):04X}>" if letter in missing else letter for letter in text)
    return {"text": shown, "fontfamily": families, "parse_math": False, "usetex": False}


def _other_families() -> list[str]:
    regular = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400
    }
    # The first draws a box for every character; the others are bitmaps or have TeX's encodings.
    return sorted(
        name
        for name in regular
        if not name.startswith(("Last Resort", "cm", "STIXNon", "STIXSize")) and "Color" not in name
    )


def _drawable(letters: set[str], family: str) -> set[str]:
    try:
        properties = font_manager.FontProperties(family=[family])
        font = font_manager.get_font(font_manager.findfont(properties))
    except (OSError, RuntimeError):  # a damaged font on this system
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
