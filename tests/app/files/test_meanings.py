"""Sizes, outcomes, units and kinds of data, in other words than the reference cases'."""

import io
import json
import warnings

import numpy as np
import pytest
from tables import read

import oneshot_fast as osf
from oneshot_fast._app.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ReadWarning")


def test_a_size_is_not_dropped_by_naming_the_stresses():
    with pytest.raises(ValueError, match="--tested Rounds"):
        read("temp,Years,Rounds,Failures|20,3,40,0|30,6,40,1", stress="temp")


@pytest.mark.parametrize(
    "other", ["Not cracked", "Uncracked", "non-cracked", "Crack-free", "No cracks"]
)
def test_a_negation_counts_the_survivors(other):
    text = f"Years,Cracked,{other}|3,1,39|6,0,30"
    assert read(text)[2:] == read(text, failed="Cracked")[2:] == ([40, 30], [1, 0])
    assert read(text, failed=other)[2:] == ([40, 30], [39, 30])
    with pytest.raises(ValueError, match="--survived"):
        read(text, failed="Cracked", tested=other)


@pytest.mark.parametrize(
    ("text", "options", "stresses"),
    [
        ("Years,Lot,Failed|3,7,0|6,7,0|9,7,1", {}, ()),
        ("Years,Oven (°C),Failed|3,70,0|6,80,0|9,70,1", {}, ("Oven (°C)",)),
        ("Years,Mass,Failed|3,70,0|6,82,0|9,70,1", {"failed_value": 1}, ("Mass",)),
        ("Years,Mass,Failed|3,70,0|6,82,0|9,70,1", {"stress": "Mass"}, ("Mass",)),
        ("hours,n,failed,oven|1000,100,1,40|500,100,3,60|100,100,8,80", {}, ("oven",)),
        ("Drop height,age,n,Drop failures|2,1,20,1|2,2,20,3|7,1,20,5|7,2,20,9",
         {"failed": "#4"}, ("Drop height",)),
        ("hours,result,Second look|1,pass,pass|2,pass,fail|3,fail,fail", {}, ()),
        ("Life test hours,n,failed|1,9,1|2,9,3", {"time": "#1"}, ()),
        ("Hours since new,New units,failed|1,9,1|2,9,3", {"time": "#1", "tested": "#2"}, ()),
        ("New igniter|temp,1,2|1,1/9,2/9|2,3/9,3/9", {}, ("temp",)),
        ("volts,failed|1,0|2,0|3,1|4,0|5,1|6,1|7,1|8,1", {"time": 1}, ("volts",)),
        ("Cumulative hours,n,failed|1,9,1|2,9,3", {}, ()),
        ("hours,Censoring|1,right|2,left|3,right|4,left|5,left",
         {"result": "#2", "failed_value": "left"}, ()),
    ],
)  # fmt: skip
def test_what_is_plain_is_not_questioned(text, options, stresses):
    assert read(text, **options)[0] == stresses


def test_inspections_of_single_devices_are_seldom_questioned():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(100):
        ages, mass = rng.uniform(1, 20, 60).round(2), rng.integers(40, 90, 60)
        rows = zip(
            ages, mass, rng.integers(0, 2, 60), rng.weibull(1.5, 60) < ages / 10, strict=True
        )
        try:
            read("age,mass,coated,failed|" + "|".join(f"{t},{m},{c},{x:d}" for t, m, c, x in rows))
        except ValueError:
            refused += 1
    assert refused <= 5


@pytest.mark.parametrize(
    "text",
    [
        "Readout (h),n,failed|168,77,1|500,77,2|1000,77,4",
        "hours,n,Cumulative failures (by hour)|168,77,1|500,77,2",
        "hours,n,New failures|168,77,1|500,77,2|1000,77,4",
        "From,To,n,failures|0,168,77,1|168,500,77,2|500,1000,77,4",
        "Time (h),n,failures|0-168,77,1|168-500,77,2|500-1000,77,4",
        "hours,n,failed,left|168,77,1,76|500,77,2,74|1000,77,4,70",
        "temp,hours,n,failed,sum|1,1,77,1,1|1,2,77,2,3|1,3,77,1,4|2,1,77,4,4|2,2,77,2,6|2,3,77,3,9",
        "hours,n,failed,passed|168,77,1,76|500,77,2,74|1000,77,4,70",
        "hours,n,failed|168,77,9|500,77,3|1000,77,1|2000,77,0",
        "Read point (h)|temp,168,500|125,0/77,1/77|150,1/77,2/77",
    ],
)
def test_new_failures_are_refused_by_name(text):
    with pytest.raises(ValueError, match="counted more than once"):
        read(text)


def test_the_user_has_the_last_word_on_the_kind():
    assert read("TTF,failed|1,1|2,1|3,1|9,0|9,0", time="TTF", independent=True)[3] == [1, 1, 1, 0]


@pytest.mark.parametrize("page", ["gbk", "cp949", "cp950", "cp932", "cp850", "cp1251", "mac_roman"])
@pytest.mark.parametrize("form", ["Oven ({}),{}|140", "Oven,{1}|{0},h,,|140", "温度 {},{}|140"])
def test_a_guessed_code_page_never_decides_a_unit(page, form):
    units = {"℉": "_fahrenheit", "°F": "_fahrenheit", "℃": "", "°C": ""}
    units |= {"К": "_kelvin"} if page == "cp1251" else {}
    for unit, relation in units.items():
        text = form.format(unit, "hours,n,dead").replace("|", "\n") + ",5,9,1\n160,5,9,3"
        content = text.encode(page, "ignore")
        if unit not in content.decode(page):
            continue
        try:
            data = osf.read(io.BytesIO(content))
        except ValueError:
            assert relation, "°C is the default, so it is never in doubt"
            with pytest.raises(ValueError, match="--encoding"):
                osf.read(io.BytesIO(content))
            data = osf.read(io.BytesIO(content), encoding=page)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* because of a letter")
            assert osf.fit(data, relation="arrhenius").relation == (f"arrhenius{relation}",)


def fit_with(names, relation):
    stress = dict(zip(names, [[40, 60, 80, 80], [50, 85, 60, 20]], strict=False))
    return osf.fit(
        osf.Data(time=1, tested=50, failed=[3, 9, 20, 15], stress=stress), relation=relation
    )


@pytest.mark.parametrize(
    "name",
    ["RH", "RelHumidity", "Ambient (%)", "Bias", "U [kV]", "p/MPa", "1000/T (1/K)", "T (°R)"],
)
def test_only_a_temperature_is_an_arrhenius_stress(name):
    for relation in ("arrhenius", ["arrhenius"], {name: "arrhenius_kelvin"}):
        with pytest.raises(ValueError, match="needs a temperature"):
            fit_with([name], relation)


def test_a_second_temperature_must_say_so():
    with pytest.raises(ValueError, match="--relation Oven=arrhenius"):
        fit_with(["Salt", "Oven"], "arrhenius")
    for names, relation in [
        (["Oven", "Tj"], ["arrhenius"] * 2), (["Oven (A)", "Load temp"], "arrhenius"),
        (["x", "y"], "arrhenius"),
    ]:  # fmt: skip
        assert fit_with(names, relation).relation == ("arrhenius",) * 2


@pytest.mark.parametrize(
    "top", ["", "My test||", "a,a,a,a|", "Notes, on, this, one||w,x,y,z|,h,,|"]
)
def test_columns_by_their_places(top):
    names, *counts = read(top + "35,10,9,3|45,20,9,4", time="#2", tested="#3", failed="#4")
    assert (len(names), counts) == (1, [[10, 20], [9, 9], [3, 4]])


def test_no_row_is_lost_for_want_of_a_header():
    for top in ("", "Trial 7|", "a,b|"):
        assert read(top + "3,pass|4,fail|5,fail", time=1, result="#2")[3] == [0, 1, 1]
    with pytest.raises(ValueError, match=r"row 1.*missing"):
        read("5,,,|35,10,9,3|45,20,9,4", time="#2", tested="#3", failed="#4")


def test_no_as_in_number_negates_nothing():
    assert read("age,No failed|1,0|2,0|3,1")[3] == [0, 0, 1]
    assert read("age,No. cracked,No. not cracked|1,1,9|2,3,7")[2:] == ([10, 10], [1, 3])


def test_a_name_outranks_a_place():
    assert read("age,#3,n,#2|5,1,9,7", failed="#3", ignore="#4")[3] == [1]
    with pytest.raises(ValueError, match=r"no column is called '#9'.*'dead' \(#3\)"):
        read("age,n,dead|5,9,1", ignore="#9")


def test_every_flag_takes_a_place(tmp_path, capsys):
    rows = [
        f"{site},x,{maker},{w},{v},2000-01-01,200{t}-01-01,40,{40 - t * w // 20 - v}"
        for site in "pq" for maker in "AB" for w, v in [(40, 1), (60, 3)] for t in (2, 4)
    ]  # fmt: skip
    (tmp_path / "bare.csv").write_text("\n".join(rows))
    (tmp_path / "named.csv").write_text("\n".join(["a,b,c,d,e,f,g,h,i", *rows]))
    flags = (
        "--where {0}=p --ignore {1} --factor {2} --stress {3} {4} --since {5} --time {6} --tested "
        "{7} --survived {8} --relation {3}=arrhenius --fixed {4}=0.1 --use-stress {4}=1 {3}=25"
    )
    results = []
    for name, columns in [("named", "abcdefghi"), ("bare", [f"#{j}" for j in range(1, 10)])]:
        words = flags.format(*columns).split()
        assert main(["fit", str(tmp_path / f"{name}.csv"), "--json", *words]) == 0
        found = json.loads(capsys.readouterr().out)
        results.append(
            [found["fits"][0]["params"], [x["bound"] for x in found["answer"]["claims"]]]
        )
    assert results[0] == results[1]
