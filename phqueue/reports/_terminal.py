"""A report as text in a terminal."""

import shutil
import sys
import textwrap

from phqueue.reports._report import Report, Table, inert


def as_text(report: Report) -> str:
    parts = [inert(report.title), *map(_table, report.tables)]
    for title, items in (("Warnings", report.warnings), ("Notes", report.notes)):
        if items:
            parts.append("\n".join([title, *(_wrapped(item) for item in items)]))
    return "\n\n".join(parts)


def _table(table: Table) -> str:
    rows = [[inert(cell) for cell in row] for row in (table.header, *table.rows) if any(row)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
    return "\n".join([inert(table.title), *lines] if table.title else lines)


def _wrapped(item: str) -> str:
    """Lines are broken only for a person to read, so that a script can search a message whole."""
    if not sys.stdout.isatty():
        return f"  - {inert(item)}"
    width = min(max(shutil.get_terminal_size().columns, 40), 100)
    return textwrap.fill(
        inert(item), width, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
    )
