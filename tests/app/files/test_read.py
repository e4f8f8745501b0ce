"""Reading files, as users save and type them."""

import io
import tracemalloc
import zipfile

import openpyxl
import pytest
import xlwt

import oneshot_fast as osf

pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ReadWarning")

ROWS = [(35, 9.5, 10, 3), (35, 20, 10, 4), (55, 9.5, 10, 6), (55, 20, 10, 9)]
EXPECTED = [list(column) for column in zip(*ROWS, strict=True)]
PLAIN = "stress,time,tested,failed\n"


def lines(template):
    return "".join(template.format(w=w, t=t, k=k, n=n, s=k - n) + "\n" for w, t, k, n in ROWS)


def devices(header, failed, passed):
    rows = (
        f"{w},{t},{failed if i < n else passed}\n" for w, t, k, n in ROWS[::-1] for i in range(k)
    )
    return f"temp,hours,{header}\n" + "".join(rows)


BODY = lines("{w},{t},{k},{n}")
UNITS = "Temperature (°C),Time [h],Tested,Failures\n" + BODY


def read(content, **options):
    data = osf.read(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )
    return [column.tolist() for column in (data.stress, data.time, data.tested, data.failed)]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"]
)
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_delimiters_and_line_ends(encoding, delimiter, ending):
    text = UNITS.replace(",", delimiter).replace("\n", ending)
    content = (text if delimiter == "," else text.replace(".", ",")).encode(encoding)
    assert read(content) == EXPECTED
    assert osf.read(io.BytesIO(content)).stress_names == ("Temperature (°C)",)


def test_a_cyrillic_code_page():
    text = "Результаты испытаний воспламенителей\nТемпература,time,tested,failed\n" + BODY
    assert osf.read(io.BytesIO(text.encode("cp1251"))).stress_names == ("Температура",)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (" FAILED , Tested,STRESS,  time\n" + lines("{n} , {k},{w}, {t}"), {}),
        ("T (°C),t (h),n,No. of failures\n" + BODY, {}),
        ("w,t,K,n\n" + BODY, {}),
        ("temp_C,time_h,n_tested,NumFailed\n" + BODY, {}),
        ("stress,time,survived,failed\n" + lines("{w},{t},{s},{n}"), {}),
        ("stress,time,tested,passed\n" + lines("{w},{t},{k},{s}"), {}),
        ("stress,time,failed\n" + lines("{w},{t},{n}"), {"tested": 10}),
        ("stress,time,n,fraction failed\n" + lines("{w},{t},{k},0.{n}"), {}),
        ("stress,time,n,percent failed\n" + lines("{w},{t},{k},{n}0"), {}),
        ("stress,time,n,mortality\n" + BODY, {"failed": "mortality"}),
        ("stress,time,r/n\n" + lines("{w},{t},{n}/{k}"), {}),
        (PLAIN + lines("{w},{t},{k},{n},see the log"), {}),
        (
            "Igniter test, lot 7\n\n"
            + PLAIN
            + BODY.replace("\n", "\n,,,\n\n")
            + "Total,,40,22\nSigned, QA\n",
            {},
        ),
        (PLAIN + BODY + ",,40,22\n", {}),
        (PLAIN + BODY + "Total,59,40,22\n", {}),
        (PLAIN + "°C,h,,\n" + BODY, {}),
        ("sep=;\n" + (PLAIN + BODY).replace(",", ";"), {}),
        ("stress,time,tested,failed,Notes\n" + lines('{w},{t},{k},{n},"fine, 2\nlines"'), {}),
        (",Lot,stress,time,tested,failed,% failed\n" + lines("{s},{s},{w},{t},{k},{n},{n}0%"), {}),
        (PLAIN + lines('{w} °C,"{t} h",{k}.0,{n}'), {}),
        (PLAIN.replace(",", " ") + lines("{w}  {t} {k}   {n}"), {}),
        (
            "a,b,c,d,time\n" + lines("{w},{t},{k},{n},1"),
            {"stress": "a", "time": "b", "tested": "c", "failed": "D"},
        ),
        ("stress,time,tested,failed,oven\n" + lines("{w},{t},{k},{n},{s}"), {"ignore": "oven"}),
        (devices("Result", "FAIL", "pass"), {}),
        (devices("failed", 1, 0), {}),
        (devices("passed", "no", "yes"), {}),
        (devices("status", 0, 1), {"failed_value": 0}),
        (devices("what", "dud", "bang"), {"result": "what", "failed_value": "dud"}),
        ("stress,time,result,count\n" + lines("{w},{t},fail,{n}\n{w},{t},pass,{s}"), {}),
        (",9.5,20\n35,3,4\n55,6,9\n", {"tested": 10}),
        ("Failures\nTemp;9,5 h;20 h;Total\n35;3;4;7\n55;6;9;15\nTotal;9;13;22\n", {"tested": 10}),
        (",t1=9.5,t2=20\nw1=35,3,4\nw2=55,6,9\n", {"tested": 10}),
    ],
)
def test_forms(content, options):
    assert read(content, **options) == EXPECTED


@pytest.mark.parametrize(
    ("rows", "options", "times"),
    [
        ('1,"1,000",5,1\n2,"2,000",5,1', {"decimal": "."}, [1000, 2000]),
        ('1,"1,000",5,1\n2,"2,000",5,1', {"decimal": ","}, [1, 2]),
        ('1,"1,000",5,1\n2,"2,000.5",5,1', {}, [1000, 2000.5]),
        ('1,"1.000",5,1\n2,"2,5",5,1', {}, [1000, 2.5]),
        ("1,9.375,5,1\n2,1 000,5,1", {}, [9.375, 1000]),
        ("1,1.5e3,5,1\n2,2E-1,5,1", {}, [1500, 0.2]),
        ('1,"1,500e3",5,1\n2,"2,500e3",5,1', {}, [1500, 2500]),
        ("1,1.500e3,5,1\n2,2.500e3,5,1", {}, [1500, 2500]),
    ],
)
def test_numbers(rows, options, times):
    assert read(PLAIN + rows, **options)[1] == times


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN + '1,"1,000",5,1', "row 2, column 'time': '1,000' is ambiguous"),
        ("stress;time;tested;failed\n1;1.000;5;1", "row 2, column 'time'.* ambiguous"),
        (PLAIN + '1,2.5,5,1\n1,"2,5",5,1', "row 3, column 'time'.* decimal comma"),
        (PLAIN + "1,1,000,5,1", "row 2, column 5"),
        (PLAIN + "1,1,5,1\n\n1,,5,1\n1,1,5,1", "row 4, column 'time': the value is missing"),
        (PLAIN + "1,1,5,1\n1,2,5", "row 3, column 'failed': the value is missing"),
        (PLAIN + "1,1,5,1\n,2,5,1", "row 3, column 'stress': the value is missing"),
        (PLAIN + "1,1,5,6", "row 2, column 'failed'.* more than"),
        (PLAIN + "1,1,5,1.5", "row 2, column 'failed'.* whole"),
        (PLAIN + "1,1,5,25%", "row 2, column 'failed'.* no count"),
        (PLAIN + "1,-1,5,1", "row 2, column 'time'.* positive"),
        (PLAIN + "nan,1,5,1", "row 2, column 'stress'"),
        (PLAIN + "1,1 h,5,1\n1,2 d,5,1", "row 3, column 'time'.* unit"),
        ("stress,time,tested,failed,notes\n" + '1,1,5,1,"oops\n2,1,5,1,\n', "row 2 .* quotation"),
        ("stress,time,age,tested,failed\n1,1,1,5,1", "'time' .column 2. and 'age' .column 3."),
        ("stress,time,tested,failed,survived\n1,1,5,1,3", "row 2, column 'survived'.* add up"),
        ("age,n,failed\n1,20,1/20\n2,20,5/21", "row 3, column 'failed'.* not out of the number"),
        ("age,result,failed\n1,pass,0\n2,fail,1", "could each give the outcome"),
        ("year,n,failed\n2010,20,1\n2015,20,4", "calendar years.*--since"),
        ('age,n,dead,note\n1,20,1,"a\n2,20,5,"b"\n3,20,7,c', "row 2 .* quotation"),
        ("stress,tested,failed\n1,5,1", "no time column"),
        ("stress,time,tested\n1,5,1", "no failed column"),
        ("stress,time,failed\n1,5,3", "row 2, column 'failed'.*--tested"),
        (devices("status", 1, 0), "row 2, column 'status'.* ambiguous.*--failed-value"),
        (devices("result", "fail", "maybe"), "row 11, column 'result'"),
        (",10,20\n35,3,4\n", "grid.*--tested"),
        (PLAIN, "no rows"),
        ("\n1\n2\n3", "no failed column.*There is no header"),
        ("", "empty"),
        (bytes(range(256)) * 9, "binary"),
        (b"PK\x03\x04 broken", "damaged"),
    ],
)
def test_refusals(content, words):
    with pytest.raises(ValueError, match=words):
        read(content)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"where": "stress=40"}, "no row has '40' in 'stress': it has 35, 55"),
        ({"where": ["failed=3", "time=20"]}, "no row meets all"),
        ({"where": "stress"}, "COLUMN=VALUE"),
        ({"time": -1}, "one positive number"),
        ({"time": "time", "tested": "time"}, "both time and tested"),
        ({"end": "stress"}, "an end needs a start"),
        ({"end": "stress", "time": 1}, "--end takes the place of --time"),
        ({"group": "stress"}, "give --readouts too"),
        ({"inspections": [1, 2]}, "drop --inspections"),
        ({"readouts": "new", "independent": True}, "contradict each other"),
        ({"delimiter": ";;"}, "one character"),
        ({"encoding": "none such"}, "is not known"),
        ({"sheet": "Data"}, "not a workbook"),
    ],
)
def test_options_that_do_not_fit(options, words):
    with pytest.raises(ValueError, match=words):
        read(PLAIN + BODY, **options)


def test_a_third_value_beside_the_failed_one():
    with pytest.raises(ValueError, match="row 4, column 'result': 'X'"):
        read("age,result\n1,B\n2,G\n3,X\n4,G", failed_value="B")


def test_ages_from_calendar_years():
    text = "made,seen,n,failed\n2001,2010,20,1\n2001,2015,20,4"
    assert read(text, since="made", time="seen")[1] == [9, 14]


@pytest.mark.filterwarnings("error")
def test_nothing_is_guessed_in_silence():
    assert read(UNITS) == EXPECTED
    with pytest.warns(osf.ReadWarning, match="'oven' is taken as a stress.*'who' is left out"):
        read("oven,time,tested,failed,who\n" + lines("{w},{t},{k},{n},me"))
    with pytest.warns(osf.ReadWarning, match="row 6 left out: totals"):
        read(PLAIN + BODY + "Total,,40,22")


def workbook(*tables):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["About this test"])
    for number, table in enumerate(tables):
        sheet = book.create_sheet(f"Run {number}")
        for row in table:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def test_workbooks():
    table = [["Results"], [], [None, *PLAIN.strip().split(",")], *([None, *row] for row in ROWS)]
    assert read(workbook(table)) == EXPECTED
    assert read(workbook(table, table), sheet="Run 1") == EXPECTED
    with pytest.raises(ValueError, match="--sheet"):
        read(workbook(table, table))
    assert read(workbook([["Temp", 9.5, 20], [35, 3, 4], [55, 6, 9]]), tested=10) == EXPECTED
    old, stream = xlwt.Workbook(), io.BytesIO()
    sheet = old.add_sheet("Data")
    for i, row in enumerate(table):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    old.save(stream)
    assert read(stream.getvalue()) == EXPECTED


def test_size_limits(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as stream:
        stream.truncate(2**28 + 1)
    with zipfile.ZipFile(
        tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as book:
        book.writestr("xl/sharedStrings.xml", bytes(2**28 + 1))
    for name in ("huge.csv", "bomb.xlsx"):
        with pytest.raises(ValueError, match="limit is 256 MiB"):
            osf.read(tmp_path / name)


def test_many_device_rows_take_little_memory():
    header, body = devices("result", "fail", "pass").split("\n", 1)
    content = f"{header}\n{body * 2500}".encode()
    tracemalloc.start()
    counts = read(content)[2:]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts == [[2500 * n for n in column] for column in EXPECTED[2:]]
    assert peak < 200 * 100_000


@pytest.mark.parametrize("damaged", ["", "n/a", "#DIV/0!"])
def test_failures_under_a_damaged_time_do_not_become_a_stress(damaged):
    with pytest.raises(ValueError, match=r"row 1, column 2: .* neither a time"):
        osf.read(io.StringIO(f"temp,{damaged},20,30\n35,3,3,7\n45,1,5,7\n"), tested=10)


@pytest.mark.parametrize(
    ("options", "names"),
    [({"stress": ["temp", "salt"]}, ("temp", "salt")), ({"ignore": "salt"}, ("temp",))],
)
def test_options_choose_the_stresses_of_a_grid(options, names):
    data = osf.read(io.StringIO("temp,salt,20,30\n35,1,3,7\n45,2,5,8\n"), tested=10, **options)
    assert (data.stress_names, data.failed.tolist()) == (names, [3, 7, 5, 8])
