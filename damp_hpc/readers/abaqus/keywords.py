"""The keyword blocks that Abaqus and CalculiX files consist of."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

_KEYWORD = re.compile(r'^[ \t"]*\*(?=[A-Za-z])(.*)', re.MULTILINE)


@dataclass(frozen=True)
class Block:
    """A keyword line such as "*NODE, NSET=ALL" and the text below it. Names are in upper case, without blanks."""

    keyword: str
    options: dict[str, str]
    line: int
    body: str  # begins with the line break that ends the keyword line

    def data_lines(self) -> Iterator[tuple[int, str]]:
        """The number and the text of each line that is neither blank nor a comment."""
        for number, line in enumerate(map(str.strip, self.body.split("\n")), self.line):
            if line.strip(",") and not line.startswith("**"):
                yield number, line


def blocks(text: str) -> Iterator[Block]:
    """Each keyword line of a file, with the text below it."""
    found = list(_KEYWORD.finditer(text))
    line, counted = 1, 0
    for this, following in zip(found, [*found[1:], None], strict=False):
        line, counted = line + text.count("\n", counted, this.start()), this.start()
        keyword, *parts = "".join(this[1].split()).upper().split(",")
        options = {key: value for key, _, value in (part.partition("=") for part in parts)}
        yield Block(keyword, options, line, text[this.end() : following.start() if following else None])
