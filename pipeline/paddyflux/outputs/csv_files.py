"""CSV files that a spreadsheet opens correctly, and without running anyone's text."""

from pathlib import Path

import pandas as pd

_BEFORE_FORMULA = r"^(?=\s*[=+\-@]|[\t\r])"


def save_csv(frame: pd.DataFrame, path: Path, digits: int) -> None:
    """Text that would be run as a formula is marked as text with an apostrophe."""
    safe = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime"]).columns:
        safe[name] = frame[name].astype(str).str.replace(_BEFORE_FORMULA, "'", regex=True)
    text = safe.to_csv(index=False, float_format=f"%.{digits}g")
    # Excel reads UTF-8 only after a byte order mark, which some other programs trip over.
    path.write_text(text, "ascii" if text.isascii() else "utf-8-sig", newline="")
