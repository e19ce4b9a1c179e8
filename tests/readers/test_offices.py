"""Small made-up files in the layouts of the offices' other downloads."""

import numpy as np
import pytest

from skmort import DataWarning, read_scale, read_table

INF = np.inf
pytestmark = pytest.mark.filterwarnings("ignore:.*middle year", "ignore:.*open class is taken")

XTBML = """<?xml version="1.0" encoding="utf-8"?><XTbML>
<ContentClassification><TableName>Made up, Female</TableName>
<ContentType tc="1">Annuitant Mortality</ContentType></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef><AxisName>Age</AxisName></AxisDef>
</MetaData><Values><Axis><Y t="99">0.4</Y><Y t="100">1</Y></Axis></Values></Table></XTbML>"""
PX = """CHARSET="ANSI"; / TITLE="Deaths by age, sex and year"; / CONTENTS="Deaths"; /
STUB="age","sex"; / HEADING="year"; / VALUES("age")="0 years","1+ years"; /
VALUES("sex")="men","women"; / VALUES("year")="2020"; / TIMEVAL("year")=TLIST(A1),"2020"; /
DATA= / 1 / 2 / "-" / 4;""".replace("/\n", "/ ")

# The file's name and text, some columns, and what they should hold.
FILES = {
    "Eurostat bulk": (
        "estat_demo_magec.tsv",
        "freq,unit,sex,age,geo\\TIME_PERIOD\t2019 \t2020  / A,NR,F,TOTAL,BE\t9 \t12 p / "
        "A,NR,F,Y_LT1,BE\t2 \t3 p / A,NR,F,Y1,BE\t1 \t: / A,NR,F,Y_OPEN,BE\t6 \t9 e",
        {"age": [0, 1, 2, 0, 1], "width": [1, 1, INF, 1, INF], "deaths": [2, 1, 6, 3, 9]},
    ),
    "Eurostat life table": (
        "demo_mlifetable.tsv",
        "indic_de,sex,age,geo\\time\t2019  / PROBDEATH,M,Y84,DE\t0.1  / PROBDEATH,M,Y_GE85,DE\t1 / "
        "LIFEXP,M,Y84,DE\t5.9 / LIFEXP,M,Y_GE85,DE\t5.5 / SURVIVORS,M,Y84,DE\t40000",
        {"age": [84, 85], "qx": [0.1, 1], "ex": [5.9, 5.5]},
    ),
    "SDMX-CSV": (
        "data.csv",
        "DATAFLOW,LAST UPDATE,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG / "
        "ESTAT:DEMO_PJAN(1.0),01/01/24 23:00:00,A,NR,Y_LT5,M,FR,2020,100, / "
        "ESTAT:DEMO_PJAN(1.0),01/01/24 23:00:00,A,NR,Y5-9,M,FR,2020,90,p / "
        "ESTAT:DEMO_PJAN(1.0),01/01/24 23:00:00,A,NR,Y_GE10,M,FR,2020,800,",
        {"width": [5, 5, INF], "geo": ["FR"] * 3, "exposure": [100, 90, 800]},
    ),
    "Eurostat long": (
        "demo_magec_1_Data.csv",
        '"TIME","GEO","UNIT","SEX","AGE","Value","Flag and Footnotes" / '
        '"2018","Spain","Number","Males","Less than 1 year","1,204","" / '
        '"2018","Spain","Number","Males","1 year","95","" / '
        '"2018","Spain","Number","Males","Open-ended age class","20,000","p"',
        {"age": [0, 1, 2], "sex": ["male"] * 3, "deaths": [1204, 95, 20_000]},
    ),
    "UN population": (
        "WPP2024_PopulationByAge5GroupSex.csv",
        "SortOrder,LocID,Notes,ISO3_code,LocTypeName,Location,VarID,Variant,Time,MidPeriod,AgeGrp,"
        "AgeGrpStart,AgeGrpSpan,PopMale,PopFemale / "
        "1,410,,KOR,Country/Area,Korea,2,Medium,2020,2020.5,0-4,0,5,1.5,1.25 / "
        "1,410,,KOR,Country/Area,Korea,2,Medium,2020,2020.5,5+,5,-1,20,21",
        {"width": [5, INF] * 2, "exposure": [1250, 21_000, 1500, 20_000]},
    ),
    "Statistics Canada, whole": (
        "13100709.csv",
        "REF_DATE,GEO,DGUID,Age at time of death,Sex,Characteristics,UOM,UOM_ID,SCALAR_FACTOR,"
        "SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS / "
        '2019,"Canada, place of residence",2016A,"Age at time of death, under 1 year",Males,'
        "Number of deaths,Number,223,units,0,v1,1.2.2.1,900, / "
        '2019,"Canada, place of residence",2016A,"Age at time of death, 1 to 4 years",Males,'
        "Number of deaths,Number,223,units,0,v2,1.3.2.1,140,",
        {"width": [1, 4], "GEO": ["Canada"] * 2, "deaths": [900, 140]},
    ),
    "Destatis, flat": (
        "12613-0003_flat.csv",
        "Statistik_Code;Statistik_Label;Zeit_Code;Zeit;1_Merkmal_Label;1_Auspraegung_Label;"
        "2_Merkmal_Label;2_Auspraegung_Label;BEV002__Gestorbene__Anzahl / "
        "12613;Sterbefälle;JAHR;2020;Geschlecht;weiblich;Altersjahre;unter 1 Jahr;1000 / "
        "12613;Sterbefälle;JAHR;2020;Geschlecht;weiblich;Altersjahre;1-Jährige;-",
        {"age": [0, 1], "sex": ["female"] * 2, "deaths": [1000, 0]},
    ),
    "CDC WONDER": (
        "export.txt",
        '"Notes"\t"Ten-Year Age Groups"\t"Ten-Year Age Groups Code"\tDeaths\tPopulation\tCrude Rate'
        ' / \t"< 1 year"\t"1"\tSuppressed\t500\tSuppressed / \t"1-4 years"\t"1-4"\t12\t2000\t'
        'Unreliable / "Total"\t\t\t12\t2500\t1.0 / "---" / "Dataset: Underlying Cause of Death"',
        {"width": [1, 4], "deaths": [np.nan, 12], "exposure": [500, 2000]},
    ),
    "the Society of Actuaries' CSV": (
        "t1.csv",
        "Table Name:,Made up - Male / Content Type:,Insured Lives Mortality / Table # ,1 / "
        "Scaling Factor:,0 / Row\\Column,1 / 98,0.3 / 99,1",
        {"width": [1, 1], "sex": ["male"] * 2, "qx": [0.3, 1]},
    ),
    "XTbML": ("t.xml", XTBML, {"width": [1, 1], "sex": ["female"] * 2, "qx": [0.4, 1]}),
    "PC-Axis": ("t.px", PX, {"width": [1, INF] * 2, "deaths": [2, 4, 1, 0]}),
    "French": (
        "a.csv",
        "Année;Âge;Sexe;Décès / 2020;Moins d'un an;Femmes;5 / 2020;1 à 4 ans;Femmes;2 / "
        "2020;5 ans et plus;Femmes;9",
        {"width": [1, 4, INF], "sex": ["female"] * 3, "deaths": [5, 2, 9]},
    ),
    "Spanish": (
        "a.csv",
        "Sexo;Edad;Periodo;Defunciones / Mujeres;De 0 a 4 años;2020;5 / "
        "Mujeres;5 y más años;2020;900",
        {"width": [5, INF], "sex": ["female"] * 2, "deaths": [5, 900]},
    ),
    "Japanese": (
        "a.csv",
        "年,性別,年齢,死亡数 / 2020年,男,0～4歳,5 / 2020年,男,5歳以上,900",  # noqa: RUF001
        {"width": [5, INF], "sex": ["male"] * 2, "deaths": [5, 900]},
    ),
    "half-open ages": (
        "a.csv",
        'age,mx / "[0,1)",0.01 / "[1,5)",0.001 / "[5,Inf)",0.02',
        {"age": [0, 1, 5], "width": [1, 4, INF]},
    ),
    "periods": (
        "a.csv",
        "period,age,qx / 2017-2019,0,0.1 / 1990-1995,0,0.2",
        {"year": [1992, 2018]},
    ),
}


@pytest.mark.parametrize("office", FILES)
def test_it_is_read_without_options(read, office):
    name, text, expected = FILES[office]
    table = read(text, name)
    for column, values in expected.items():
        np.testing.assert_array_equal(table[column], values, column)


def test_counts_join_only_on_equal_periods(write):
    deaths = write("year,age,deaths / 2010-2014,0,50", "d.csv")
    people = write("year,age,exposure / 2012,0,1000", "e.csv")
    with pytest.raises(ValueError, match="equal periods"):
        read_table(deaths, people)


def test_sex_codes_and_further_missing_values(read):
    text = "sex,age,deaths / 1,0,5 / 2,0,x / 2,1,-99 / 1,1,7"
    with pytest.raises(ValueError, match="sex_codes="):
        read(text)
    with pytest.raises(ValueError, match=r"na_values=\['x'\]"):
        read(text, sex_codes={1: "male", 2: "female"})
    table = read(text, sex_codes={1: "male", 2: "female"}, na_values=["x", -99])
    np.testing.assert_array_equal(table["deaths"], [np.nan, np.nan, 5, 7])


def test_labels_are_plain_text_and_one_population(read):
    table = read("area,age,qx / Tom &amp; Jerry,0,0.1 / Tom\xa0& Jerry,1,0.2")
    assert table["area"].tolist() == ["Tom & Jerry"] * 2


@pytest.mark.parametrize(
    ("encoding", "label"),
    [("cp1250", "Plzeňský kraj"), ("cp1251", "Москва"), ("gbk", "北京市"), ("cp932", "東京都")],
)
def test_other_code_pages_are_right_or_asked_for(write, encoding, label):
    path = write(f"area,age,qx / {label},0,0.1", encoding=encoding)
    with pytest.raises(ValueError, match=f"encoding='{encoding}' reads"):
        read_table(path)
    assert read_table(path, encoding=encoding)["area"].item() == label


@pytest.mark.parametrize("below", ["Mean age,41.2 / Median age,40", " / ,12 / Sum,12"])
def test_sums_and_summaries_under_the_data_are_left_out(read, below):
    with pytest.warns(DataWarning, match="left out"):
        assert read(f"age,deaths / 0,5 / 1,7 / {below}")["deaths"].tolist() == [5, 7]


def test_numeric_codes_that_the_rows_need_are_labels(read):
    table = read(
        "year,age,region,mx / 2020,0,11,0.1 / 2020,1,11,0.2 / 2020,0,26,0.3 / 2020,1,26,0.4"
    )
    assert table["region"].tolist() == ["11", "11", "26", "26"]


def test_hmd_files_without_titles_are_known_by_name(write):
    counts = "Year Age Female Male / 2000 0 5 6 / 2000 1+ 7 8"
    with pytest.raises(ValueError, match="years of birth"):
        read_table(write("Year Age mx qx / 1900 0 0.1 0.095", "fltcoh_1x1.txt"))
    with pytest.warns(DataWarning, match="1 January"):
        read_table(write(counts, "Deaths_1x1.txt"), write(counts, "Population.txt"))
    deaths = write(f"Erewhon, Deaths (period 1x1) /  / {counts}", "d.txt")
    people = write(f"Utopia, Exposure to risk (period 1x1) /  / {counts}", "e.txt")
    with pytest.warns(DataWarning, match="Erewhon and .* Utopia"):
        read_table(deaths, people)


def test_a_scale_in_per_cent_is_never_taken_as_it_stands(write):
    path = write("age,2025,2026 / 65,1.5,1.25 / 66,1.4,1.2")
    with pytest.raises(ValueError, match="unit='%'"):
        read_scale(path)
    assert read_scale(path, unit="%")["improvement"].tolist() == pytest.approx(
        [0.015, 0.014, 0.0125, 0.012]
    )


def test_xml_never_expands_entities(read):
    text = XTBML.replace("<XTbML>", '<!DOCTYPE x [<!ENTITY e "0.4">]><XTbML>').replace(
        ">0.4<", ">&e;<"
    )
    with pytest.raises(ValueError, match="entities"):
        read(text, "t.xml")
