"""The text of a tooltip. Qt takes any that looks like markup for markup, so none goes to it unescaped."""

import html

_ONE_LINE = 70


def tip_text(text: str) -> str:
    """Long text becomes markup too, since Qt wraps nothing else."""
    plain = len(text) <= _ONE_LINE and "<" not in text and "&" not in text
    return text if plain else f"<qt>{html.escape(text, False)}</qt>".replace("\n", "<br>")


def plain_tip(tip: str) -> str:
    """The reverse of `tip_text`."""
    return html.unescape(tip[4:-5].replace("<br>", "\n")) if tip.startswith("<qt>") else tip
