# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions and symbols in text files."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio.ortho.recordings import read_array, read_symbols, read_table

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25,0\n2,0.125,3\n",
        "Réseau à 2 antennes\r\n\r\nx;y;z\r\n0,5;-1,25;0\r\n;;\r\n2;0,125;3\r\n",
        "x (m)\ty (m)\tz (m)\n0,5\t-1,25\t0\n2\t0,125\t3",
        "# positions\n  5e-1  -1.25  0\n\n  2  0.125  3  # last\n",
        '"x","y","z"\n"0,5","-1,25","0"\n"2","0,125","3"\n',
    ],
)
def test_tables_as_people_save_them(text, encoding):
    Path("a.txt").write_bytes(text.encode(encoding))
    assert read_table("a.txt").tolist() == [[0.5, -1.25, 0], [2, 0.125, 3]]


@pytest.mark.parametrize(
    "text", ["1+1j\n-1-0.5j\n", "1 + 1i\n-1 - 0.5i", "I;Q\n1;1\n-1;-0,5", "(1+1j), (-1-0.5j)"]
)
def test_symbols_with_i_or_j(text):
    Path("a.txt").write_text(text)
    assert read_symbols("a.txt").tolist() == [1 + 1j, -1 - 0.5j]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,125\n1,250\n", "decimal marks or separators"),
        ("1 2\n3\n", "line 2"),
        ("1 2\n3 x\n", "'x' is not a number"),
        ("x,y\nNaN,1\n2,3.5\n", "line 2: 'NaN' is not a number"),
        ("#N/A,1\n2,3.5\n", "line 1: '#N/A' is not a number"),
        ("1 (0.5)\n", "may be a negative number"),
        ("i,q\n0,NaN\n1,2\n3,4", "line 2: 'NaN' is not a number"),
        ("0;n/a\n1;n/a\n3;4", "line 1: 'n/a' is not a number"),
        ("0 inf\n1 2", "line 1: 'inf' is not a number"),
        ('0.5,"1,200"\n1.5,900', "decimals or thousands"),
        ("", "no rows"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(text, message):
    Path("a.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_table("a.txt")


def test_a_header_names_the_order_and_unit_of_positions():
    Path("a.txt").write_text("z (mm) y (cm)\n500 20\n0 -10\n")
    np.testing.assert_allclose(read_array("a.txt").positions, [[0, 0.2, 0.5], [0, -0.1, 0]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "mic,x,y\n1,0,0.254\n2,0.508,0",
        ",x,y,z\n0,0,0.254,0\n1,0.508,0,0",
        "# x (mm),y (mm),z (mm)\n0,254,0\n508,0,0",
        "# y,x\n0.254 0\n0 0.508",
        "x (in),y (in)\n0,10\n20,0",
        "x (millimetres);y (millimetres)\n0;254\n508;0",
        "pos_x_mm,pos_y_mm\n0,254.0\n508,0",
        "x,y,z\nmm,mm,mm\n0,254,0\n508,0,0",
        "x mm y mm\n0 254\n508 0",
        "X in cm\tY in cm\n0\t25,4\n50,8\t0",
        "Two microphones in a room, 568 mm apart\n0 0.254\n0.508 0",
        "2 microphones\n0 0.254\n0.508 0",
        "x (mm),y (mm)\nmm,mm\n0,254.0\n508,0",
        "# x y z in metres\n0 0.254 0\n0.508 0 0",
    ],
)
def test_positions_under_any_header_equal_the_clean_ones(text):
    Path("a.txt").write_text(text)
    np.testing.assert_allclose(read_array("a.txt").positions, [[0, 0.254, 0], [0.508, 0, 0]])


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        ("x (cubits),y (cubits),z (cubits)", "unit of column 'x .cubits.' is unknown"),
        ("x,y,z\nell,ell,ell", "unit of column 'x ell' is unknown"),
        ("x,y,z (mm)", "only some columns"),
        ("mm,mm,mm", "column 'mm' is not x, y, z"),
        ("# all positions are in mm\nx,y,z", "mentions mm"),
        ("radius,azimuth,height", "column 'radius' is not x, y, z"),
        ("x,y", "does not match the 3 columns"),
        ("x,y,x", "two columns are named x"),
        ("mic,x,y", "must count upward"),
    ],
)
def test_a_doubtful_header_of_positions_is_refused_with_the_cause(heading, message):
    Path("a.txt").write_text(f"{heading}\n2,0,5\n1,0,7\n")
    with pytest.raises(ValueError, match=message):
        read_array("a.txt")


def test_an_unnamed_column_that_counts_the_rows_draws_a_warning():
    Path("a.txt").write_text("1 0 0.1\n2 0 0\n3 0 -0.1\n")
    with pytest.warns(UserWarning, match="first column counts the rows"):
        read_array("a.txt")


@pytest.mark.parametrize(
    "text",
    [
        "q,i\n1,2\n3,4",
        "# Imag Real\n1 2\n3 4",
        "Quadrature;In-phase\n1,0;2,0\n3,0;4,0",
        "i,im,re\n0,1,2\n1,3,4",
        "n,I,Q,note\n0,2,1,first\n1,4,3,",
        "QData,IData\n1,2\n3,4",
        "y x\n1 2\n3 4",
        "q,i\n# sample 5, first burst\n1,2\n3,4",
        "# n = 2, first burst\n2,1\n4,3",
        "index,symbol\n0,2+1j\n1,4+3j",
        "name\tQ\tI\nfirst one\t1\t2\nsecond\t3\t4",
    ],
)
def test_symbols_obey_their_header(text):
    Path("a.txt").write_text(text)
    assert read_symbols("a.txt").tolist() == [2 + 1j, 4 + 3j]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "label,x,y,z,comment\nA,0,0.1,,ok\nB,0.5,-0.1,,spare cable",
        "x,y,z\n0,0.1,\n0.5,-0.1,",
        "mic,x,y,z\n0,0.1,0\n0.5,-0.1,0",
        "name x mm y mm z mm\nA 0 100\nB 500 -100",
        "name;x (cm);y (cm);z (cm)\nfront left;0;10,0;\nrear;50,0;-10;",
        "mic\tx\ty\tz\tnotes\nM1\t0\t0.1\t\t2nd cable\nM2\t0.5\t-0.1",
        'name,y,x,note\n"Ant #1",0.1,0,"left, high"\n7,-0.1,0.5',
        "name,x,y\n,mm,mm\nA,0,100\nB,500,-100",
        "# name x y\nmic1 0 0.1\nmic2 0.5 -0.1",
        'name,x,y,note\r\nA,0,0.1,"moved\r\nby 2, 3 cm"\r\nB,0.5,-0.1,6" cable',
        "The roof\nA,0,0.1\nB,0.5,-0.1",
        "x,y,comment\n0,0.1,moved by 2 cm, twice\n0.5,-0.1,",
    ],
)
def test_names_notes_and_an_empty_z_are_skipped(text):
    Path("a.txt").write_text(text)
    np.testing.assert_allclose(read_array("a.txt").positions, [[0, 0.1, 0], [0.5, -0.1, 0]])


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_array, "name,x,y,z\nA,0,1,high\nB,1,0,low", "'high' is not a number"),
        (read_array, "0,1.5,5cm\n1,0,6cm", "'5cm' is not a number"),
        (read_array, "name,x,y\nA,O.1,1\nB,1,0\nC,2,0", "'O.1' is not a number"),
        (read_array, "name,x,y\nA,,\nB,1,0\nC,2,0", "line 2"),
        (read_array, "name,x,y,z\nA,0,1,\nB,1,0,2", "line 3"),
        (read_array, "name,x,y\nA,1,0\nB,,\nC,2,0", "line 3"),
        (read_array, "name,x,y\nA,1,0\nB,2,1\nTotal,3,1", "line 4: remove the row 'Total'"),
        (read_array, 'name,x,y\n"front\nleft",1,0\nB,2,?\nC,3,1', "line 4"),
        (read_symbols, "q,i\n1,\n3,", "only one column has numbers"),
        (read_symbols, "# symbols as Q and then I\n1 2\n3 4", "puts Q before I"),
        (read_symbols, "magnitude,phase\n1,0\n1,90", "one real column of I and one of Q"),
    ],
)
def test_a_column_of_numbers_is_never_skipped_as_text(read, text, message):
    Path("a.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read("a.txt")
