"""Files of information against coverage, as people save them."""

import pytest

from contlab import InputError
from contlab.epidemics.lab.data import read_points

PLAIN = "information,coverage\n0,0\n0.00002,0.05\n0.00004,0.125\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
BODY = PLAIN.partition("\n")[2]

SAME = {
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": GERMAN.replace("information", "Información").encode("cp1252"),
    "decimal commas": GERMAN,
    "a mark for each column": "M;p1\n0.0;0\n2.0E-05;0,05\n4.0E-05;0,125\n",
    "quoted decimal commas": '"0","0"\n"0,00002","0,05"\n"4E-05","0,125"\n',
    "spaces and decimal commas": "0  0\n0,00002   0,05\n0,00004 0,125\n",
    "spaces and a unit": "M coverage (%)\n0 0\n2e-5 5\n4e-5 12.5\n",
    "declared separator": "sep=:\n" + PLAIN.replace(",", ":"),
    "title and blank rows": "Survey,2020,\n\n,,\n" + PLAIN.replace("\n", "\n\n"),
    "footer": PLAIN + "Total,0.175\nSource: a survey\n",
    "comments": "# 1,2\n" + PLAIN + "# 5,6\n",
    "repeated header": PLAIN.replace("0,0\n", "0,0\ninformation,coverage\n"),
    "no header": BODY,
    "foreign header": "Meldungen,Impfquote\n" + BODY,
    "unsorted": "4e-5,0.125\n0,0\n2e-5,.05\n",
    "swapped": "Coverage,Information\n0,0\n0.05,2e-5\n0.125,4e-5\n",
    "swapped percentages": "0%,0\n5%,2e-5\n12.5%,4e-5\n",
    "percent in cells": "M;p1\n0;0\n0,002 %;5\u00a0%\n0,004%;12,5%\n",
    "row of units": "cases,uptake\nper 100000,%\n0,0\n2,5\n4,12.5\n",
    "superscript": "cases per 10⁵,coverage\n0,0\n2,0.05\n4,0.125\n",
    "extra columns": "year,coverage_se,coverage,info\n1,.1,0,0\n2,.1,.05,2e-5\n3,.1,.125,4e-5\n",
    "two lines in a cell": 'town,M,p1\n"A\nB",0,0\nC,2e-5,0.05\nD,4e-5,0.125\n',
    "missing values": PLAIN + "0.1,n/a\n,0.2\n",
}

REFUSED = {
    "M;p1\n0;0\n1,234;0\n": "line 3: '1,234' may have a decimal mark.*write 1234 or 1.2340",
    "M;p1\n0;0\n1.234;0\n": "line 3: '1.234' may have a decimal mark",
    "M;p1\n0,1;0\n0.2;0\n": "line 3: '0.2' and '0,1' on line 2 have different decimal marks",
    "M,p1\n0,0\n0.1,24\n": r"line 3: the coverage '24' is above 1.*'coverage \(%\)'",
    "M,p1 (%)\n0,0\n0.1,124\n": "line 3: the coverage '124' is above 100%",
    "M,p1 (%)\n0,0\n0.1,0.24\n": "line 1: .* headed as percentages, but none is above 1",
    "M,p1\n0.1,5%\n0.2,0.1\n": "line 3: '0.1' has no percent sign",
    "1,0,0\n2,0.1,0.2\n": "line 1: 3 columns hold numbers.*'information' and 'coverage'",
    "M,coverage A,coverage B\n0,0,0\n": "line 1: column 2 .* and column 3 .* could each be",
    "0,0\n0.2,4e-5\n": "line 1: the columns may be swapped",
    "M,p1\n0,1,0,2\n": "line 2: has 4 cells, but the header on line 1 has 2",
    "M,p1\n0,o.1\n0.1,0.2\n": "line 2: 'o.1' is not a number",
    "0,o.1\n0.1,0.2\n": "line 1: 'o.1' is not a number",
    "M,p1\n0,0\n1e999,0.2\n": "line 3: '1e999' is not a finite number",
    "M,p1\n0,0\n\u22121,0.2\n": "line 3: the information '-1' is negative",
    'M,p1,note\n0,0,"a\n0.1,0.2,b\n': "line 2: a quotation mark",
    "cases per 7 days,p1\n0,0\n": "line 1: the unit of column 1",
    "M,p1\n": "no row with two numbers",
    "": "is empty",
}


def read(folder, content):
    path = folder / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_points(path)


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_points(tmp_path, form):
    points, _ = read(tmp_path, SAME[form])
    assert points.information == pytest.approx([0, 2e-5, 4e-5], rel=1e-14, abs=0)
    assert points.coverage == pytest.approx([0, 0.05, 0.125], rel=1e-14, abs=0)


@pytest.mark.parametrize("content", REFUSED)
def test_a_doubtful_file_is_refused_with_its_line_and_cause(tmp_path, content):
    with pytest.raises(InputError, match=REFUSED[content]):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("row", "information"),
    [("1,234;0,5", 1.234), ("1,234;0.5", 1234), ("1.234,5;0,5", 1234.5), ("1 234;0,5", 1234)],
)
def test_other_numbers_settle_the_decimal_mark(tmp_path, row, information):
    assert read(tmp_path, f"M;p1\n{row}\n")[0].information == [information]


def test_the_notes_name_what_was_left_out(tmp_path):
    assert "Left out for a missing value: lines 5, 6." in read(tmp_path, SAME["missing values"])[1]
