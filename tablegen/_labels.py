"""Users' text, made safe to show on a terminal or in a figure."""

import unicodedata


def printable(text: str, longest: int | None = None) -> str:
    """Text with control and formatting characters spelled out, cut to a length if one is given."""
    text = "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cf", "Cs") else letter
        for letter in text
    )
    return text if longest is None or len(text) <= longest else text[: longest - 3] + "..."
