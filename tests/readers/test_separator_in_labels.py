import skmort


def test_a_semicolon_inside_a_label_is_not_the_separator(tmp_path):
    label = "서울 <b>&amp; $x^$"
    path = tmp_path / "rates.csv"
    rows = "".join(f"2020,{age},0.01,{label}\n" for age in range(60))
    path.write_text(f"year,age,mx,region\n{rows}", encoding="utf-8")
    table = skmort.read_table(path)
    assert table["region"].tolist() == [label] * 60
