"""Writes a value as the study file does."""

import json
import re
from collections.abc import Mapping


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]*", name) else inline(name)


def inline(value: object) -> str:
    """Text, a number, or a list or table of them, on one line. Whatever the text holds, it stays text."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key(name)} = {inline(own)}' for name, own in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
