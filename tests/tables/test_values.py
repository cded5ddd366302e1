import numpy as np
import pytest
from pydantic import ValidationError

from owlrx.tables.options import ReadOptions
from tests.tables.support import cells_of, column_of, contents, noted, refused, text_of

RNG = np.random.default_rng(0)


def covariate(cells, name="x", **options):
    return cells_of(column_of(cells, name, **options).covariate(name, False))


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("x,y\n1.234,1\n2.500,2\n", [1.234, 2.5]),
        ("x;y\n1.234;0,5\n2.500;2\n", [1234, 2500]),
        ("x;y\n1,234;0,5\n2,500;2\n", [1.234, 2.5]),
        ("x;y\n1,234;1\n0,500;2\n", [1.234, 0.5]),
        ('x,y\n"1,234",0.5\n"2,500",2\n', [1234, 2500]),
        ('x,y\n"1,234",1\n987,2\n', [1234, 987]),
        ("x;y\n1.5;1\n2,5;2\n", [1.5, 2.5]),
    ],
)
def test_other_numbers_settle_the_decimal_mark(read, text, numbers):
    table = read(text)
    assert table.numbers("x").tolist() == numbers
    assert noted(table, "'x'")


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("x;y\n1.234;1\n2.500;2\n", 1.234, 1234),
        ("x;y\n1,234;1\n2,500;2\n", 1234, 1.234),
        ("x\ty\n1.234\t1\n987\t2\n", 1.234, 1234),
        ('x,y\n"1,234",1\n0.5,2\n', 1234, 1.234),
        ('x,choices\n1.234,"1,2"\n2.500,"2,3"\n', 1.234, 1234),
    ],
)
def test_an_unclear_mark_asks_for_the_option(read, text, point, comma):
    with refused("ambiguous_number", "'x'", "row 1", "`decimal`"):
        read(text).numbers("x")
    assert 0 in read(text).lenient_numbers("x")[1]
    assert read(text, decimal="point").numbers("x")[0] == point
    assert read(text, decimal="comma").numbers("x")[0] == comma


@pytest.mark.parametrize("stray", ["<0.5", "12 mg", "Inf", "#DIV/0!", "?", "None", "(3)", "1e999"])
def test_a_stray_cell_is_neither_a_gap_nor_a_level(stray):
    table = column_of(["1", "2", stray, *"1212121212"])
    for use in (table.numbers, table.levels, lambda name: table.covariate(name, False)):
        with refused("mixed_column", "'x'", f"'{stray}' in row 3", "missing_values"):
            use("x")
    assert table.lenient_numbers("x")[1] == {2: stray}
    assert stray in table.covariate("x", categorical=True).labels
    assert stray in table.levels("x", words_allowed=True).labels
    assert covariate(["1.5", stray], missing_values=[stray]) == [1.5, None]


def test_only_the_rows_kept_are_judged():
    table = column_of(["1.5", "ND", "2.5", "ND", "3.5"])
    assert table.take(np.arange(5) % 2 == 0).covariate("x", False).tolist() == [1.5, 2.5, 3.5]
    with refused("mixed_column", "row 4"):
        table.take(np.arange(5) > 1).numbers("x")


@pytest.mark.parametrize(
    "cells",
    [
        [f"{n} mg" for n in range(12)] * 3,
        ["<0.5"] * 9 + ["0.7", "1.2"],
        ["ND"] * 60 + [str(n / 10) for n in range(12)],
    ],
)
def test_a_measurement_does_not_become_levels(cells):
    with refused("mixed_column"):
        covariate(cells)


def test_doses_and_bands_are_levels():
    assert covariate(["10 mg", "20 mg"]) == ["10 mg", "20 mg"]
    assert covariate(["<40", "40-60", ">60", "1:40"]) == ["<40", "40-60", ">60", "1:40"]
    assert column_of(["10", "placebo", "5"]).levels("x").labels == ("5", "10", "placebo")


def test_percentages_need_their_scale():
    cells = [f"{n}.5 %" for n in range(12)]
    with refused("mixed_column", "`percent`"):
        covariate(cells)
    assert covariate(cells, percent="points")[1] == 1.5
    assert covariate(cells, percent="fraction")[1] == 0.015


def test_a_code_for_a_gap_is_flagged_but_never_guessed(read):
    text = text_of("age,cd4", "41,350", "-99.0,999", "999,1200", "67,80")
    table = read(text)
    assert table.numbers("age").tolist() == [41, -99, 999, 67]
    assert [column.likely_missing_codes for column in table.columns] == [[-99, 999], []]
    assert noted(table, "'age'", "missing_values")
    assert contents(read(text, missing_values=[-99, "AGE=999"])) == {
        "age": [41, None, None, 67],
        "cd4": [350, 999, 1200, 80],
    }
    with refused("unknown_column", "'age'"):
        read(text, missing_values=["ages=999"])


@pytest.mark.parametrize(
    ("given", "codes"),
    [
        ("-99, 999", ["-99", "999"]),
        (["age=-99,999"], ["age=-99", "age=999"]),
        ('["a,b"]', ["a,b"]),
        ("[99, 999]", ["99", "999"]),
        ({"age": [999.0]}, ["age=999"]),
    ],
)
def test_a_list_in_a_query(given, codes):
    assert ReadOptions(missing_values=given).missing_values == codes


@pytest.mark.parametrize(
    "options",
    [{"missing_values": "-99,0"}, {"encoding": "hex"}, {"separator": "ab"}, {"separator": '"'}],
)
def test_bad_options(options):
    with pytest.raises(ValidationError):
        ReadOptions(**options)


def test_na_can_be_namibia():
    assert noted(column_of(["NA", "ZA"]), "'NA'", "text_columns")
    assert covariate(["NA", "ZA", ""], text_columns=["x"]) == ["NA", "ZA", None]


@pytest.mark.parametrize(
    "ids",
    [["007", "7"], ["12345678901234567890123", "12345678901234567890124"], ["1.10", "1.1", "1e5"]],
)
def test_ids_keep_their_spelling(ids):
    assert column_of(ids).identifiers("x") == ids


def test_spellings_of_a_number_are_one_level():
    levels = column_of(["1.0", "1.0", "01", "10", "2"]).levels("x")
    assert (levels.labels, levels.codes.tolist()) == (("1.0", "2", "10"), [0, 0, 0, 2, 1])
    assert column_of(["1", "01"], text_columns=["x"]).levels("x").labels == ("01", "1")


def test_a_level_keeps_the_value_that_its_file_meant():
    levels = column_of(["1.000", "500"], decimal=",").levels("x")
    assert (levels.find(1000), levels.find(1)) == (1, None)


@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        (["Male", "male ", "Male", "FEMALE"], ("FEMALE", "Male")),
        (["Arm A", "Arm A", "arm a"], ("Arm A",)),
        (["Yes", "Yes", "y", "TRUE", "no"], ("no", "Yes")),
        (["T", "T", "true", "F"], ("F", "T")),
        (["F", "N", "Y"], ("F", "N", "Y")),  # former, never, yes
        (["AA", "Aa", "aa"], ("AA", "Aa", "aa")),
        (["A/A", "A/a"], ("A/A", "A/a")),
        (["AABB", "AaBb"], ("AABB", "AaBb")),
        (["type Aa", "type aa"], ("type Aa", "type aa")),
    ],
)
def test_case(cells, labels):
    assert column_of(cells).levels("x").labels == labels


@pytest.mark.parametrize("cells", [["M", "m", "F"], ["AA", "aa", "B"], ["Mg", "mg", "g"]])
def test_unclear_case_names_the_options(cells):
    with refused("ambiguous_case", "case_insensitive", "case_sensitive"):
        covariate(cells)
    assert len(set(covariate(cells, case_sensitive=["x"]))) == 3
    assert len(set(covariate(cells, case_insensitive=["X"]))) == 2
    assert len(column_of(cells).lenient_levels("x").labels) == 3


def test_names_match_whatever_their_case_where_that_is_clear(read):
    table = read("Age,dose,DOSE,^a.*$,*\n1,2,3,4,5\n")
    assert [table.numbers(name)[0] for name in ("AGE", "DOSE", "^a.*$", "*")] == [1, 3, 4, 5]
    with refused("unknown_column", "'dose' or 'DOSE'"):
        table.column("Dose")
    with refused("unknown_column", "Did you mean 'Age'"):
        table.column("agee")


@pytest.mark.parametrize(
    "day",
    [
        *["2024-01-31", "31/01/2024", "1/31/24", "31.01.2024", "31JAN2024", "31JAN24:10:30:00"],
        *["31 janv. 2024", "January 31, 2024", "Jan-24", "2024-01", "20240131", "10:30"],
        *["2024-01-31T10:30:00+01:00", "1/31/2024 9:05 PM", "Wed, 31 Jan 2024", "2024年1月31日"],
    ],
)
def test_dates_are_neither_numbers_nor_levels(day):
    table = column_of([day, day, None])
    for use in (table.numbers, table.levels, lambda name: table.covariate(name, True)):
        with refused("date_column", day):
            use("x")


def test_day_counts_are_dates_unless_declared_numbers():
    days = RNG.integers(44_000, 45_000, 30)
    for name, cells in (("entry", days), ("day", days), ("visit_date", days[:3])):
        with refused("date_column", "number_columns"):
            covariate(cells, name)
    assert covariate(days, number_columns=["x"]) == days.tolist()


@pytest.mark.parametrize(
    ("name", "cells", "code"),
    [
        ("x", RNG.permutation(40), "id_like_column"),
        ("x", RNG.choice(1000, 400, replace=False), "id_like_column"),
        ("PatNr", RNG.integers(0, 10**6, 40), "id_like_column"),
        ("screening_no", RNG.integers(0, 10**6, 40), "id_like_column"),
        ("x", np.arange(60) * 10 + 1000, "id_like_column"),
        ("x", RNG.integers(10**17, 10**18, 40), "id_like_column"),
        ("x", [f"P{n}" for n in range(40)], "id_like_column"),
        ("x", [f"felt {'very ' * n}well" for n in range(40)], "free_text_column"),
        ("x", ["none"] * 99 + [f"had a rash on day {n}" for n in range(30)], "free_text_column"),
    ],
)
def test_ids_and_free_text_are_no_covariates(name, cells, code):
    with refused(code, f"'{name}'"):
        covariate(cells, name)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("income", RNG.choice(10**6, 400, replace=False)),
        ("lipid", RNG.choice(400, 25, replace=False)),
        ("age", np.sort(RNG.integers(30, 80, 200))),
        ("weight", np.sort(RNG.normal(70, 10, 200))),
        ("site_id", RNG.integers(1, 9, 200)),
        ("code", RNG.integers(1, 9, 200)),
        ("x", np.sort(RNG.choice(300_000, 60, replace=False))),
        ("x", RNG.uniform(1e18, 2e18, 40)),
        ("Age (years)", np.arange(20, 80)),
        ("birth_year", RNG.permutation(30) + 1950),
        ("day", np.arange(60)),
        ("income", RNG.integers(44_000, 46_000, 30)),
    ],
)
def test_measurements_are_not_taken_for_ids(name, cells):
    assert covariate(cells, name) == cells.tolist()


def test_a_measurement_listed_as_categorical_is_refused():
    with refused("too_many_levels", "50 levels"):
        column_of(RNG.normal(size=50)).covariate("x", categorical=True)


def test_yes_and_no():
    assert covariate([True, None, False]) == ["true", None, "false"]
    assert cells_of(column_of(["TRUE", "FALSE"]).numbers("x")) == [1, 0]
    with refused("not_numeric", "binary"):
        column_of(["yes", "no"]).numbers("x")


def test_true_is_no_age():
    assert column_of(["41", "TRUE"]).lenient_numbers("x")[1] == {1: "TRUE"}


def test_a_letter_among_other_levels_is_no_truth():
    levels = column_of(["F", "M", "T"]).levels("x")
    assert [levels.find(value) for value in (0, 1, True)] == [None] * 3


def test_an_empty_column_is_all_gaps():
    assert covariate(["NA", ""]) == [None, None]


def test_profile_and_preview(read):
    table = read("id;dose;arm\n01;1,5;a\n02;NA;b\n03;2,5;b\n")
    _, dose, arm = table.columns
    assert (dose.missing, dose.profile.min, dose.profile.max) == (1, 1.5, 2.5)
    assert dose.profile.quantiles["25"] == 1.75
    assert [(entry.level, entry.count) for entry in arm.profile.levels] == [("b", 2), ("a", 1)]
    assert table.preview(1, 5) == [
        {"id": "02", "dose": None, "arm": "b"},
        {"id": "03", "dose": 2.5, "arm": "b"},
    ]
