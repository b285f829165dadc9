"""Text from users' files stays text."""

import csv
import io

import openpyxl
import pytest

from trimfill.tables import formats
from trimfill.tables.table import number, table


def holding(text):
    return table("name", "Title", {"id": "Id", "value": "Value"}, [[text, number(-1.5, 1)]])


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1+1"])
def test_no_formula_is_live(text):
    assert list(csv.reader(io.StringIO(formats.as_csv(holding(text)))))[1] == [f"'{text}", "-1.5"]
    cells = openpyxl.load_workbook(io.BytesIO(formats.as_workbook([holding(text)])))["name"][4]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s"), (-1.5, "n")]


def test_markdown():
    assert r"| a\|b \<i\> \$x\$ \[c\](d) e | -1.5 |" in formats.as_markdown(holding("a|b <i> $x$ [c](d)\ne"))


def test_latex():
    assert r"\textbackslash{}input\{x\} 5\% \& \$\_\# & -1.5 \\" in formats.as_latex(
        holding(r"\input{x} 5% & $_#")
    )


def test_control_characters_reach_no_terminal():
    assert "\x1b" not in formats.as_text(holding("\x1b[2J"))
