"""Whatever is written, in any layout, reads back as the same table."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook, load_workbook
from pandas.testing import assert_frame_equal

from skmort import LeeCarter, as_table, life_table, read_table
from skmort.readers._write import replacing, write_table

GRIDS = [[0, 1, 2, 3, 4], [0, 1, 5, 10, 15, 20], [60, 65, 70, 75, 80], [97, 98, 99, 100]]
ENGLISH = {"ages": ("{}", "{}-{}", "{}+"), "sex": "Gender", "female": "F", "male": "M"}
KOREAN = {
    "ages": ("{}세", "{} - {}세", "{}세 이상"),
    **{"year": "시점", "age": "연령별", "sex": "성별", "item": "항목", "female": "여자"},
    **{"male": "남자", "total": "계", "deaths": "사망자수 (명)", "exposure": "인구 (명)"},
    **{"mx": "사망률", "qx": "사망확률"},
}
# The keys that run down the side. The others go across.
LAYOUTS = [
    ["year", "age", "sex"],
    ["sex", "year", "age", "item"],
    ["year", "age"],
    ["sex", "age"],
    ["age"],
    ["age", "item", "sex"],
    ["item", "sex", "year"],
    ["sex", "year"],
]


@st.composite
def tables(draw):
    ages, first_year = draw(st.sampled_from(GRIDS)), draw(st.integers(1800, 2100))
    sexes = draw(st.sampled_from([["female"], ["female", "male"], ["female", "male", "total"]]))
    years = range(first_year, first_year + draw(st.integers(1, 3)))
    frame = pd.MultiIndex.from_product([years, ages, sexes], names=["year", "age", "sex"])
    frame = frame.to_frame(index=False)
    frame["width"] = frame["age"].map(dict(zip(ages, np.diff([*ages, np.inf]), strict=True)))
    random = np.random.default_rng(draw(st.integers(0, 999)))
    rates = np.exp(random.uniform(-12, -0.1, len(frame)))
    exposure = random.uniform(1e3, 3e6, len(frame)).round(2)
    outcomes = [
        {"mx": rates},
        {"qx": np.where(np.isinf(frame["width"]), 1, rates)},
        {"deaths": (rates * exposure).round(), "exposure": exposure},
    ]
    return as_table(frame.assign(**draw(st.sampled_from(outcomes))))


def laid_out(table, down, words, merged):
    """Header rows and body rows. With ``merged``, a label is written only where it changes."""
    single, group, top = words["ages"]
    labels = {
        age: top.format(age)
        if n == np.inf
        else (group if n > 1 else single).format(age, age + int(n) - 1)
        for age, n in zip(table["age"], table["width"], strict=True)
    }
    long = table.drop(columns="width").melt(["year", "age", "sex"], var_name="item")
    across = [key for key in ("year", "item", "sex", "age") if key not in down]
    if not across:
        long, across = long.assign(blank="value"), ["blank"]
    wide = long.pivot(index=down, columns=across, values="value")

    def named(index, keys):
        rows = [row if isinstance(row, tuple) else (row,) for row in index]
        return [
            [
                ""
                if merged and i and rows[i - 1][: j + 1] == row[: j + 1]
                else labels[cell]
                if keys[j] == "age"
                else words.get(cell, str(cell))
                for j, cell in enumerate(row)
            ]
            for i, row in enumerate(rows)
        ]

    corner = [words.get(key, key) for key in down]
    header = [[*corner, *row] for row in zip(*named(wide.columns, across), strict=True)]
    sides = named(wide.index, down)
    return header + [
        [*side, *row] for side, row in zip(sides, wide.to_numpy().tolist(), strict=True)
    ]


@settings(max_examples=60)
@given(table=tables(), data=st.data())
def test_any_layout_encoding_and_separator(tmp_path_factory, table, data):
    def one_of(*options):
        return data.draw(st.sampled_from(options))

    words = one_of(ENGLISH, KOREAN)
    rows = laid_out(table, one_of(*LAYOUTS), words, merged=one_of(False, True))
    if one_of(False, True):
        rows = [["Table 3, by age, at 2.5 percent"], [], *rows, [], ["Source: an office", "2024"]]
    path, separator = tmp_path_factory.mktemp("자료") / "표", one_of(",", ";", "\t", "|", None)
    if separator is None:
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        marks = str.maketrans(",.", one_of(",.", ".,", " ,"))
        style, text = one_of("", ","), io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=one_of("\n", "\r\n", "\r")).writerows(
            [format(x, style).translate(marks) if isinstance(x, float) else x for x in row]
            for row in rows
        )
        encoding = one_of("utf-8", "utf-8-sig", "utf-16", "cp949" if words is KOREAN else "cp1252")
        path.write_bytes(one_of(bytes, gzip.compress)(text.getvalue().encode(encoding)))
    # openpyxl itself keeps only 16 digits.
    assert_frame_equal(
        read_table(path), table, check_like=True, rtol=0 if separator else 1e-15, atol=0
    )


AWKWARD = ["=1+1", "+82", "-x", "@home", "서울", "007", "1,5", "NA", "'q'", "a;b", "#1", "M", "계"]
AWKWARD += ["deaths", "Note: new", 'say "x"', "two\nlines", "2020", "0-4", "age", " lead", "남자"]


@settings(max_examples=40)
@given(
    table=tables(),
    header=st.sampled_from(
        ["region", "지역", "population", "period", "item", "=plan", "x", "2020"]
    ),
    labels=st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=3, unique=True),
    suffix=st.sampled_from([".csv", ".xlsx"]),
)
def test_output_reads_back_exactly(tmp_path_factory, table, header, labels, suffix):
    table = as_table(pd.concat(table.assign(**{header: label}) for label in labels))
    path = tmp_path_factory.mktemp("out") / f"out{suffix}"
    write_table(table, path)
    assert_frame_equal(read_table(path), table, check_exact=True)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_results_read_back(tmp_path, denmark, suffix):
    recent = denmark[denmark["year"] > 2010]
    forecast = LeeCarter().fit(denmark[denmark["age"] > 50]).forecast(2, level=0.9)
    open_ages_differ = pd.DataFrame(
        {"year": [1, 1, 2, 2, 2], "age": ["0-79", "80+", "0-79", "80-84", "85+"]}
    ).assign(mx=[0.01, 0.2, 0.01, np.nan, 0.3])
    for frame in (forecast, life_table(recent), life_table(forecast), as_table(open_ages_differ)):
        write_table(frame, tmp_path / f"out{suffix}")
        assert_frame_equal(read_table(tmp_path / f"out{suffix}"), as_table(frame), check_exact=True)


def test_labels_stay_text_in_a_spreadsheet(tmp_path):
    labels = ["=1+1", "+a", "-b", "@c", "서울"]
    frame = pd.DataFrame({"plan": labels, "age": 0, "mx": 0.1})
    write_table(frame, tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_bytes().decode().splitlines()
    assert [line.split(",")[0] for line in lines] == [
        "\ufeffplan",
        "'=1+1",
        "'+a",
        "'-b",
        "'@c",
        "서울",
    ]
    write_table(frame, tmp_path / "out.xlsx")
    cells = load_workbook(tmp_path / "out.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(label, "s") for label in labels]


def test_a_failed_write_leaves_the_old_file(write):
    path = write("old")
    with pytest.raises(OSError, match="full"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError("full")
    assert path.read_text() == "old\n"
    assert list(path.parent.iterdir()) == [path]
