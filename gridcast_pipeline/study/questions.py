"""The questions that `gridcast init --from` leaves in a study: values that start with a question mark."""

from collections.abc import Iterator

from gridcast_pipeline.core.errors import Problem

MARK = "?"


def marked(likely: object = None) -> str:
    """The value of an open question. Deleting the mark accepts the likely answer."""
    return MARK if likely is None else f"{MARK}{likely}"


def open_questions(written: object, file: str, keys: tuple[str, ...] = ()) -> Iterator[Problem]:
    if isinstance(written, dict | list):
        for key, value in written.items() if isinstance(written, dict) else enumerate(written):
            yield from open_questions(value, file, (*keys, str(key)))
    elif isinstance(written, str) and written.startswith(MARK) and not _is_meant(keys, written):
        likely = written.removeprefix(MARK).strip()
        remedy = f"If {likely} is right, delete the {MARK} before it." if likely else f"Put the answer for the {MARK}."
        yield Problem(f"'{'.'.join(keys)}' is an open question.", f"{remedy} The comment above it says more.", file)


def _is_meant(keys: tuple[str, ...], written: str) -> bool:
    """In a glob a question mark stands for any character, and in a file it may stand for no reading."""
    return (keys[-1] in ("path", "file_name") and written != MARK) or "missing" in keys or keys[-1] == "reason"
