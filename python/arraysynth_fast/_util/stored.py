"""The version of the JSON files that the library itself writes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .checks import brief

FORMAT_VERSION = 1


@contextmanager
def read_stored(text: str, what: str) -> Iterator[dict[str, Any]]:
    """Parse and check the version. A missing or misshapen entry becomes a ValueError."""
    try:
        plain = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"not a {what} file: {error}") from None
    if not isinstance(plain, dict) or "format_version" not in plain:
        raise ValueError(f"not a {what} file: it has no format_version")
    if plain["format_version"] != FORMAT_VERSION:
        raise ValueError(
            f"format_version is {brief(plain['format_version'])}, but this release reads only "
            f"{FORMAT_VERSION}; upgrade arraysynth_fast"
        )
    try:
        yield plain
    except KeyError as error:
        raise ValueError(f"the {what} file is damaged: it has no {error}") from None
    except (TypeError, IndexError, AttributeError, OverflowError) as error:
        raise ValueError(f"the {what} file is damaged: {error}") from None
