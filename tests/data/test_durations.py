import io

import numpy as np
import openpyxl
import pytest

import phqueue as pq

X = [12.5, 3.25, 70.0, 0.75, 1234.5]


def read(text, *args, **options):
    return pq.read_durations(io.StringIO(text), *args, **options).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "12.5\n3.25\n70\n0.75\n1234.5",
        "12.5, 3.25, 70, 0.75, 1234.5",
        "Dauer\r\n12,5\r\n3,25\r\n70\r\n0,75\r\n1.234,5\r\n",
        'Timings, week 3\n\nid,seconds\n1,12.5\n2,3.25\n\n3,70\n4,0.75\n5,"1,234.5"\n',
        "1.25e1\n3.25E+00\n7e1\n.75\n1234.50\n",
        "0:00:12.5\n0:00:03.25\n0:01:10\n0:00:00.75\n0:20:34.5\n",
        "12.5 s\n3.25 s\n1 min 10 s\n750 ms\n1234.5 s\n",
    ],
)
def test_forms(text):
    assert read(text) == pytest.approx(X)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Service times"], [], ["No", "Minutes"], *enumerate(X, 1)]:
        book.active.append(row)
    book.save(tmp_path / "x.xlsx")
    assert pq.read_durations(tmp_path / "x.xlsx").tolist() == X


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        ("a,b\n1.5,9\n2.5,4\n", "--column", {"column": "b"}, [9, 4]),
        ("t\n1:30\n2:05\n", "--unit", {"unit": "min"}, [90, 125]),
        ('t\n"1,234"\n"2,500"\n', "--decimal", {"decimal": "."}, [1234, 2500]),
    ],
)
def test_ambiguity_names_its_option(text, message, options, values):
    with pytest.raises(pq.InputError, match=message):
        read(text)
    assert read(text, **options) == values


@pytest.mark.parametrize(("cell", "message"), [("-3", "negative"), ("4o.5", "not a duration")])
def test_bad_values_are_named_by_line(cell, message):
    with pytest.raises(pq.InputError, match=f"{message} \\(line 3\\)"):
        read(f"t\n1.5\n{cell}\n2.5\n7\n")


def test_a_spoiled_first_value_is_not_taken_for_a_header():
    with pytest.raises(pq.InputError, match="line 2"):
        read("t\nabout 3\n1.5\n2.5\n7\n")
    for cell in ("NaN", "inf", "#DIV/0!"):
        with pytest.raises((pq.DataWarning, pq.InputError), match="line 2"):
            read(f"t\n{cell}\n1.5\n2.5\n7\n")


def test_missing_values_and_typos_are_reported():
    with pytest.warns(pq.DataWarning, match=r"line 3\): no duration"):
        assert read("t\n1.5\nNA\n2.5\n") == [1.5, 2.5]
    with pytest.warns(pq.DataWarning, match=r"line 51\): 3602 dominates"):
        read("\n".join(map(str, [*np.linspace(1, 3, 50), 3602])))


def test_the_bellcore_trace(shared):
    x = pq.read_durations(shared / "data" / "bellcore_aug89.zip")
    assert x.size == 999_999 and x.mean() == pytest.approx(0.0031428235, rel=1e-7)
