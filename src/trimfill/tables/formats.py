"""Write tables as CSV, Markdown, LaTeX and Excel. Text from users' files stays text in each."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import Any

from trimfill.tables.table import Table
from trimfill.text import aligned, latex_text, markdown_text, printable, spreadsheet_text

WORKBOOK = "tables.xlsx"
_LONG_TABLE = 40
_FLOATING = Template(r"""% Needs booktabs and graphicx.
\begin{table}[htbp]
\centering
\caption{$title}
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%
\begin{tabular}{$layout}
$heading$rows\bottomrule
\end{tabular}}
\par\smallskip{\footnotesize $note\par}
\end{table}
""")
_BREAKING = Template(r"""% Needs booktabs and longtable.
{\scriptsize\begin{longtable}{$layout}
\caption{$title} \\
$heading\endfirsthead
$heading\endhead
$rows\bottomrule
\end{longtable}}
\par\smallskip{\footnotesize $note\par}
""")


def write_tables(tables: Sequence[Table], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for each in tables:
        for suffix, render in ((".csv", as_csv), (".md", as_markdown), (".tex", as_latex)):
            (folder / f"{each.name}{suffix}").write_text(render(each), encoding="utf-8", newline="")


def as_csv(table: Table) -> str:
    header, rows = table.records()
    stream = io.StringIO()
    safe = (
        [spreadsheet_text(printable(value)) if isinstance(value, str) else value for value in row]
        for row in rows
    )
    csv.writer(stream, lineterminator="\n").writerows([header, *safe])
    return stream.getvalue()


def as_text(table: Table) -> str:
    body = aligned(table.with_headings, table.text_columns)
    return printable("\n\n".join(filter(None, [table.title, body, table.note])))


def as_markdown(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    left = table.text_columns
    rule = ["---" if i in left else "---:" for i in range(len(table.columns))]
    heading, *rows = ([markdown_text(cell) for cell in row] for row in table.with_headings)
    body = "\n".join(map(line, [heading, rule, *rows]))
    title = f"**{markdown_text(table.title)}**"
    return "\n\n".join(filter(None, [title, body, markdown_text(table.note)])) + "\n"


def as_latex(table: Table) -> str:
    """Short tables float and shrink to the line; long ones break across pages."""
    left = table.text_columns
    layout = "".join("l" if i in left else "r" for i in range(len(table.columns)))
    heading, *rows = (" & ".join(map(latex_text, row)) + " \\\\\n" for row in table.with_headings)
    return (_BREAKING if len(rows) > _LONG_TABLE else _FLOATING).substitute(
        title=latex_text(table.title),
        layout=layout,
        heading=f"\\toprule\n{heading}\\midrule\n",
        rows="".join(rows),
        note=latex_text(table.note),
    )


def as_workbook(tables: Sequence[Table]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    book.remove(book.active)
    for each in tables:
        sheet = book.create_sheet(each.name[:31])
        header, rows = each.records()
        content: list[Sequence[Any]] = [[each.title], [each.note], header, *rows]
        for row, values in enumerate(content, start=1):
            for column, value in enumerate(values, start=1):
                cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
                if isinstance(value, str):
                    cell.data_type = "s"  # or a leading = would make a formula
                if row in (1, 3):
                    cell.font = Font(bold=True)
        for column, values in enumerate(zip(header, *rows, strict=True), start=1):
            longest = max(len(str(value)) for value in values)
            sheet.column_dimensions[get_column_letter(column)].width = min(longest + 2, 50)
        sheet.freeze_panes = "A4"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
