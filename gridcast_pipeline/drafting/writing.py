"""The text of a study, with its questions marked."""

import textwrap
from dataclasses import dataclass, field

from gridcast_pipeline.core.toml import inline, key
from gridcast_pipeline.drafting.evidence import Answer
from gridcast_pipeline.readers.names import tidy
from gridcast_pipeline.study.questions import marked

WIDTH = 118


@dataclass
class Draft:
    lines: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    """Each one's setting, and its likely answer."""
    _table: str = ""

    @property
    def text(self) -> str:
        return "\n".join(self.lines) + "\n"

    def comment(self, text: str, indent: str = "") -> None:
        """Whatever a file's name or header holds, it stays within the comment."""
        text = tidy(text.encode(errors="replace").decode())
        wrapped = textwrap.wrap(text, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        self.lines += [f"# {line}" for line in wrapped]

    def table(self, *keys: str, repeated: bool = False) -> None:
        name = ".".join(map(key, keys))
        self._table = f"[[{name}]]" if repeated else f"[{name}]"
        self.lines += ["", self._table]

    def set(self, name: str, value: object, remark: str = "") -> None:
        self.comment(remark)
        self.lines.append(f"{key(name)} = {inline(value)}")

    def ask(self, name: str, question: str, answer: Answer, written: object = None) -> None:
        """`written` is the setting's value, where the answer is only a part of that."""
        self.comment(f"QUESTION: {question} {answer.evidence}", indent="  ")
        self.set(name, written or marked(answer.likely))
        likely = "" if answer.likely is None else f": probably {answer.likely}"
        self.questions.append(f"line {len(self.lines)}, {f'{self._table} {name}'.strip()}{likely}")
