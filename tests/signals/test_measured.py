import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from openpyxl import Workbook
from wetend.foundation import InputError
from wetend.signals import Column, CsvWriter, Rows, read_measured

TIME = [0, 30, 60, 150]
VALVE = [40, 40, 45.5, 45.5]
FLOW = [1200.25, 1199, -0.5, 1310.125]
START = datetime(2024, 1, 31, 23, 59)
CLEAN = "time,valve,flöde\n0,40,1200.25\n30,40,1199\n60,45.5,-0.5\n150,45.5,1310.125\n"
NORDIC = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "mill.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_measured(path, **options)

    return read


def stamped(layout, heading="Timestamp"):
    rows = zip(TIME, VALVE, FLOW, strict=True)
    return f"{heading},valve,flöde\n" + "".join(
        f"{START + timedelta(seconds=t):{layout}},{u},{y}\n" for t, u, y in rows
    )


def workbook(**sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def assert_same_as_clean(data):
    assert data.names == ["valve", "flöde"]
    assert [data.time.tolist(), data["valve"].tolist(), data["flöde"].tolist()] == [TIME, VALVE, FLOW]
    assert data.warnings == ()


ORDINARY = {
    "clean": CLEAN,
    "marked": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": NORDIC.encode("cp1252"),
    "announced": "sep=;\n" + NORDIC,
    "spaces": CLEAN.replace(",", "   "),
    "titles": "Bump test, PM2\nExported,2024-02-01 08:00\nInterval,30,s\n\n" + CLEAN,
    "padded": ",,,\n" + "".join(f",{line},\n,,,\n" for line in CLEAN.splitlines()),
    "thousands": NORDIC.replace("1200", "1.200")
    .replace("1199", "1.199")
    .replace("1310", "1\xa0310")
    .replace("-", "−"),
    "quoted thousands": CLEAN.replace("1200.25", '"1,200.25"').replace("1199", '"1,199"'),
    "minutes": "Time (min),valve,flöde\n0,40,1200.25\n0.5,40,1199\n1,45.5,-0.5\n2.5,45.5,1310.125\n",
    "page heading": CLEAN.replace("60,", "time,valve,flöde\n60,"),
    "iso": stamped("%Y-%m-%dT%H:%M:%S.%fZ"),
    "digits only": stamped("%Y%m%d%H%M%S"),
    "american": stamped("%m/%d/%Y %I:%M:%S %p"),
    "british": stamped("%d/%m/%y %H:%M:%S"),
    "finnish": stamped("%d.%m.%Y %H.%M.%S"),
    "historian": stamped("%d-%b-%y %H:%M:%S"),
    "two columns": stamped("%Y-%m-%d,%H:%M:%S", "Date,Time"),
    "clock past midnight": stamped("%H:%M:%S"),
    "newest first": "\n".join(np.array(stamped("%Y-%m-%d %H:%M:%S").splitlines())[[0, 4, 3, 2, 1]]),
    "workbook": workbook(
        About=[["Bump test"]],
        Data=[
            ["PM2"],
            [],
            ["Time", "valve", "flöde"],
            *([START + timedelta(seconds=t), u, y] for t, u, y in zip(TIME, VALVE, FLOW, strict=True)),
        ],
    ),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(read, form):
    assert_same_as_clean(read(ORDINARY[form]))


@pytest.mark.parametrize(
    "head",
    [
        "time,valve,flöde\ns,%,l/min",
        "time,valve,flöde\n,Dilution valve position,Dilution water flow\n[s],[%],[l/min]",
        "time [s],valve [%],flöde (l/min)",
        ",valve,flöde\nUnits,%,l/min",
    ],
)
def test_units(read, head):
    data = read(CLEAN.replace("time,valve,flöde", head))
    assert data.units == {"valve": "%", "flöde": "l/min"}
    assert data["VALVE"].tolist() == VALVE


def test_bad_cells_cost_only_the_rows_that_are_needed_and_are_counted(read):
    data = read("time,a,b\n0,1,Bad\n1,,2\n2,3,4\nI/O Timeout,5,6\n4,7,8\n5,9\n")
    assert "dropped 1 of 6 rows for a time that cannot be read (line 5)" in data.warnings[0]
    assert data.select("a").time.tolist() == [0, 2, 4, 5]
    both = data.select("a", "b")
    assert both.frame.to_numpy().tolist() == [[2, 3, 4], [4, 7, 8]]
    assert "dropped 3 of 5 rows for a bad or empty cell in 'a' or 'b' (lines 2, 3, 7)" in both.warnings[1]


def test_a_quality_column_condemns_its_value(read):
    data = read("time,a,a quality,b\n0,1,Good,5\n1,0,Bad,6\n2,3,Good,7\n")
    assert (data.select("a")["a"].tolist(), data.select("b")["b"].tolist()) == ([1, 3], [5, 6, 7])


AUTUMN = "t,y\n" + "".join(
    f"2024-10-27 {clock},1\n" for clock in ("02:20", "02:40", "02:00", "02:20", "02:40", "03:00")
)


@pytest.mark.parametrize(
    ("content", "options", "time"),
    [
        ("t,y\n01/02/2024 00:00,1\n02/02/2024 00:00,2\n", {"date_order": "dmy"}, [0, 86400]),
        ("t,y\n01/02/2024 00:00,1\n02/02/2024 00:00,2\n", {"date_order": "mdy"}, [0, 31 * 86400]),
        ("t\ty\n1,000\t1\n2,000\t2\n", {"decimal": "."}, [1000, 2000]),
        ("t\ty\n1,000\t1\n2,000\t2\n", {"decimal": ","}, [1, 2]),
        ("Date,y\n45000,1\n45000.03125,2\n", {"time_unit": "d"}, [3888e6, 3888e6 + 2700]),
        ("y,when\n5,1\n4,2\n", {"time": "when"}, [1, 2]),
        (AUTUMN, {"time_zone": "Europe/Stockholm"}, [0, 1200, 2400, 3600, 4800, 6000]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, options, time):
    with pytest.raises(InputError, match=rf"{next(iter(options))} \(--"):
        read(content)
    assert read(content, **options).time.tolist() == time


def test_the_start_is_given_only_when_it_is_certain(read):
    assert read(ORDINARY["american"]).start == START
    one_day = read("t,y\n01/02/2024 10:00,1\n01/02/2024 10:01,2\n")
    assert (one_day.start, one_day.time.tolist()) == (None, [0, 60])
    assert "date_order" in one_day.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows of data"),
        ("0,1\n1,2\n2,3\n", "no row of headings"),
        ("t,y\n0,1,5\n1,2,5\n", "line 2 has 3 cells"),
        ('t,y\n0,1\n1,"2\n2,3\n', "line 3: a quotation mark"),
        ("t,y\n0,1\n1,2\n2,3\n0,4\n1,5\n", "line 5: time goes back"),
        ("t,y\n" + "2024-01-15 10:00,1\n" * 9, "lost their seconds"),
        ("t,y\n13/01/2024,1\n01/14/2024,2\n", "line 3: '01/14/2024' is not a date with the day first"),
        ("t,tag,value\n0,A,1\n0,B,2\n1,A,3\n1,B,4\n", "stacks 2 signals"),
        ("t,a,t,b\n10:00,1,10:05,2\n10:01,1,10:06,2\n", "different times"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as .xlsx"),
        (workbook(Empty=[]), "no sheet with rows"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "binary",
)
def test_what_would_be_misread_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_heading_in_another_code_page_leads_to_the_option_that_reads_it(read):
    content = "time,Przepływ\n0,1\n1,2\n".encode("cp1250")
    with pytest.raises(InputError, match="--encoding"):
        read(content)["Przepływ"]
    assert read(content, encoding="cp1250")["Przepływ"].tolist() == [1, 2]


def test_sheets_can_be_chosen(read):
    book = workbook(A=[["t", "y"], [0, 1], [1, 2]], B=[["t", "y"], [0, "3,5"], [1, 4.25]])
    assert "also data in 'B'" in read(book).warnings[0]
    assert read(book, sheet="B")["y"].tolist() == [3.5, 4.25]


def test_entities_in_a_workbook_are_refused(read):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(ORDINARY["workbook"])) as plain, zipfile.ZipFile(content, "w") as altered:
        for name in plain.namelist():
            declaration = b'<!DOCTYPE x [<!ENTITY e "1">]>' if name.endswith("sheet3.xml") else b""
            altered.writestr(name, declaration + plain.read(name))
    with pytest.raises(InputError, match="entities"):
        read(content.getvalue())


def test_our_own_results_keep_their_names_jumps_and_digits(tmp_path):
    names = ["a.x[0]", "a.x[1]", "a.b[1,2]", "a.der(x)", "a.'q r'"]
    time, values = np.array([0, 1.125, 1.125, 2]), np.random.default_rng(0).normal(size=(5, 4)) * 1e-7
    writer = CsvWriter(tmp_path / "results.csv")
    writer.open([Column(name) for name in names])
    writer.write(Rows(time, list(values)))
    writer.close()
    data = read_measured(writer.path)
    assert (data.names, data.warnings) == (names, ())
    assert data.frame.to_numpy().T.tolist() == [time.tolist(), *values.tolist()]


def test_resampling(read):
    even = read("t,u,y\n0,0,0\n1,0,1\n2,1,2\n5,0,8\n").resampled(held=["u"])
    assert even.frame.to_numpy().T.tolist() == [[0, 1, 2, 3, 4, 5], [0, 0, 1, 1, 1, 0], [0, 1, 2, 4, 6, 8]]


@pytest.mark.parametrize(
    ("heading", "times", "options"),
    [
        ("TimeMs", "0 30000 60000 150000", {}),
        ("elapsed_time_min", "0 0.5 1 2.5", {}),
        ("Run time / min", "0 0.5 1 2.5", {}),
        ("Time (mm:ss)", "59:00 59:30 00:00 01:30", {}),
        ("Time", "0:00 0:30 1:00 2:30", {"time_unit": "min"}),
    ],
)
def test_the_unit_of_time_is_taken_from_the_heading(read, heading, times, options):
    rows = "".join(f"{t},{u},{y}\n" for t, u, y in zip(times.split(), VALVE, FLOW, strict=True))
    assert_same_as_clean(read(f"{heading},valve,flöde\n{rows}", **options))


def test_two_part_times_are_not_taken_for_hours_in_silence(read):
    with pytest.raises(InputError, match=r"minutes and seconds.*--time-unit"):
        read("Time,u\n00:00,1\n00:30,2\n01:00,3\n")
    data = read("Time,u\n08:15,1\n08:16,2\n08:17,3\n")
    assert (data.time.tolist(), "time of day" in data.warnings[0]) == ([0, 60, 120], True)


def test_a_row_counter_is_not_preferred_to_a_column_that_names_a_time(read):
    assert read("Row,Process time,u\n1,0,7\n2,5,8\n3,10,7\n").time.tolist() == [0, 5, 10]


def test_a_column_answers_to_its_tag_and_to_its_description(read):
    head = "Tag,FIC.OP,FIC.PV\nDescriptor,Valve output,Stock flow\nUTC,%,l/min\n"
    data = read(head + stamped("%Y-%m-%d %H:%M:%S").partition("\n")[2])
    assert data["FIC.PV"].tolist() == data["stock flow"].tolist() == FLOW
    assert (data.unit("FIC.OP"), data.unit("FIC.PV")) == ("%", "l/min")


def test_a_row_of_minima_is_no_row_of_units(read):
    assert read(CLEAN.replace("\n", "\nMin,40,-0.5\n", 1)).time.tolist() == TIME


def test_a_code_of_bad_quality_condemns_its_value(read):
    data = read("time,u,y,y Quality\n0,1,5,192\n1,1,0,0\n2,1,5,192\n")
    assert (np.isnan(data["y"]).tolist(), data["u"].tolist()) == ([False, True, False], [1, 1, 1])


def test_a_column_of_text_is_not_said_to_be_missing(read):
    with pytest.raises(InputError, match="'y' holds no plain numbers; its first cell is '1 bar'"):
        read("time,u,y\n0,1,1 bar\n1,1,2 bar\n2,1,3 bar\n").select("y")


def test_stamps_that_have_lost_a_part_are_told(read):
    with pytest.raises(InputError, match="AM and PM"):
        read(
            "Time,u\n" + "".join(f"2024-03-15 {clock},1\n" for clock in ("12:58", "12:59", "01:00", "01:01"))
        )
    doubled = read("Time,u\n" + "".join(f"2024-03-15 08:{row // 2:02},{row}\n" for row in range(20)))
    assert "share their time stamp" in doubled.warnings[0]


def test_per_cent_reads_as_it_is_shown_in_a_workbook_and_in_its_csv(read):
    book, content = Workbook(), io.BytesIO()
    for row in (["time", "valve", "level"], [0, 0.4, 55], [1, 0.455, 56]):
        book.active.append(row)
    for _, valve, level in book.active.iter_rows(min_row=2):
        valve.number_format, level.number_format = "0.0%", '0" %"'
    book.save(content)
    for data in (read(content.getvalue()), read("time,valve,level\n0,40.0%,55\n1,45.5%,56\n")):
        assert (data["valve"].tolist(), data.unit("valve"), data["level"].tolist()) == (
            [40, 45.5],
            "%",
            [55, 56],
        )
