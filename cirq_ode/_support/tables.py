"""Tables for a terminal and for a notebook."""

import abc
import html
from collections.abc import Sequence


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading. The first column is set left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in (rows[0], ["-" * width for width in widths], *rows[1:])
    ]
    return "\n".join(lines)


def html_table(rows: Sequence[Sequence[str]]) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"


class Tabular(abc.ABC):
    """A result that prints as a table, and renders as one in a notebook."""

    @abc.abstractmethod
    def _table(self) -> list[list[str]]: ...

    def _remarks(self) -> list[str]:
        """Lines to show under the table."""
        return []

    def __str__(self) -> str:
        remarks = self._remarks()
        return "\n".join([text_table(self._table()), *(["", *remarks] if remarks else [])])

    def _repr_html_(self) -> str:
        remarks = "<br>".join(map(html.escape, self._remarks()))
        return html_table(self._table()) + (f"<p>{remarks}</p>" if remarks else "")
