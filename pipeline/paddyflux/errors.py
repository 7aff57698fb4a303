"""The errors and warnings that users are meant to see."""

import difflib
import warnings
from collections.abc import Iterable


class PaddyfluxError(Exception):
    """A fault with a known cause. The message names the cause and the remedy."""


class InputError(PaddyfluxError, ValueError):
    """A file, store or argument cannot be used as it is."""


class PaddyfluxWarning(UserWarning):
    """Something is possible but unusual, or had to be assumed."""


def warn(message: str) -> None:
    warnings.warn(message, PaddyfluxWarning, stacklevel=3)


def unknown(kind: str, name: object, valid: Iterable[object], where: str = "") -> InputError:
    """The error for a name that is not among the valid ones, offering the nearest of those."""
    by_folded = {str(choice).casefold(): str(choice) for choice in valid}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=8, cutoff=0)
    label = "Valid" if len(by_folded) <= len(nearest) else "Nearest valid"
    choices = ", ".join(by_folded[choice] for choice in nearest) or "none"
    prefix = f"{where}: " if where else ""
    return InputError(f"{prefix}unknown {kind} {str(name)!r}. {label} names: {choices}.")
