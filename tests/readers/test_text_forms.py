import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.samples import FORMS, PLAIN, TABLES, as_text, assert_is_the_sample, plain_table
from trimfill import TrimfillError

each_table = pytest.mark.parametrize("table", TABLES)


@each_table
@pytest.mark.parametrize("aspect", FORMS)
def test_each_way_of_saving(read, table, aspect):
    for value in FORMS[aspect]:
        assert_is_the_sample(read(as_text(TABLES[table](), **{aspect: value})))


@each_table
@given(
    form=st.fixed_dictionaries({key: st.sampled_from([PLAIN[key], *values]) for key, values in FORMS.items()})
)
def test_any_mixture_of_ways(read, table, form):
    assert_is_the_sample(read(as_text(TABLES[table](), **form)))


@given(rows=st.lists(st.tuples(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30)), min_size=3, max_size=8))
def test_any_numbers_read_back_exactly(read, rows):
    assert list(read(as_text([["yi", "vi"], *rows]))[["yi", "vi"]].itertuples(index=False)) == rows


def test_a_typographic_minus(read):
    assert_is_the_sample(read(as_text(plain_table(), minus="−")))


def test_the_row_names_of_write_table(read):
    assert read('"yi" "vi"\n"1" 0.5 0.1\n"2" 0.6 0.2\n"3" 0.7 0.3\n').yi.tolist() == [0.5, 0.6, 0.7]


def test_another_code_page_can_be_named(read):
    content = "study,yi,vi\nИванов,1,1\nb,2,1\nc,3,1\n".encode("cp1251")
    assert "Windows-1252" in read(content).attrs["notices"][0]
    assert read(content, encoding="cp1251").study[0] == "Иванов"


def test_an_ambiguous_number_is_refused_until_the_mark_is_given(read):
    content = "yi;vi\n2;1\n1,234;1\n3;1\n"
    with pytest.raises(TrimfillError, match=r"table.csv: row 3, column 'yi': '1,234' .* --decimal"):
        read(content)
    assert [read(content, decimal=mark).yi[1] for mark in ("comma", "point")] == [1.234, 1234]


def test_counts_may_have_thousands_separators(read):
    assert read('ai,n1i,ci,n2i\n5,"1,234",6,1 200\n1,10,2,10\n3,10,2,10\n').loc[0, ["n1", "n2"]].tolist() == [
        1234,
        1200,
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("yi,vi\n1,1\n0.5*,1\n3,1\n", r"row 3, column 'yi': '0.5\*' is not a number"),
        ("yi;vi\n0.5;1\n0,5;1\n3;1\n", "decimal point, but .* decimal comma"),
        ("study,yi,vi\na,1,1\nSmith, 2001,2,1\nc,3,1\n", "row 3 has 4 cells"),
        ('study,yi,vi\na,1,1\n"b,2,1\nc,3,1\nd,4,1\n', "row 3: a quotation mark is not closed"),
        ("study,yi,vi\na,1,1\nb,2,1\nc,3,1\nd,4", "row 5 stops after 2 cells"),
        ("yi,vi\n1,1\n2,1\nyi,vi\n3,1\n", "row 4, column 'yi'"),
        ("", "empty"),
    ],
)
def test_damage_is_named(read, content, message):
    with pytest.raises(TrimfillError, match=f"table.csv: .*{message}"):
        read(content)


def test_known_words_in_a_comment_are_no_header(read):
    rows = "".join(f"{n},0.{n},1,no effect or variance in this study\n" for n in range(5))
    with pytest.raises(TrimfillError, match="'first'"):
        read(f"id,first,second,comment\n{rows}")
