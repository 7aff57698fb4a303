"""Users' text, made safe for a terminal or a figure. This imports nothing, so the CLI may."""


def printable(text: object) -> str:
    """Control characters become spaces."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))
