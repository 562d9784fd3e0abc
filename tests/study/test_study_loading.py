import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from emoframe import EmoframeError, EmoframeWarning
from emoframe.study import load_study
from emoframe.study.loading import MAX_BYTES, MAX_DEPTH, parse_yaml

STUDY = """\
# Émotions
dataset: {name: simulated, classes: [no, gaieté], code: 01}
paradigm:
  name: windows
  length: 2
pipelines:
  - dummy
evaluation: cross-subject
"""


def load(tmp_path, data):
    (tmp_path / "study.yaml").write_bytes(data)
    return load_study(tmp_path / "study.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\t \n"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    study = load(tmp_path, STUDY.replace("\n", line_end).encode(encoding))
    assert study.dataset == {"name": "simulated", "classes": ["no", "gaieté"], "code": "01"}
    assert study.paradigm == {"name": "windows", "length": 2}


def test_a_code_page_and_pasted_spaces(tmp_path):
    clean = load(tmp_path, STUDY.encode())
    with pytest.warns(EmoframeWarning, match="Windows-1252"):
        assert load(tmp_path, STUDY.encode("cp1252")) == clean
    assert load(tmp_path, STUDY.replace(" ", "\xa0").encode()) == clean


def test_aliases_and_merges_work():
    text = "a: &svm {name: svm, C: 1e-3}\nb: {<<: *svm, C: 2}\nc: [*svm]"
    svm = {"name": "svm", "C": 0.001}
    assert parse_yaml(text) == {"a": svm, "b": svm | {"C": 2}, "c": [svm]}


def chain(first, link, length):
    return "\n".join(
        [
            f"a0: &a0 {first}",
            *(f"a{n + 1}: &a{n + 1} " + link.replace("@", f"*a{n}") for n in range(length)),
        ]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (chain("[x]", "[@, @, @, @, @, @, @, @, @]", 12), "line 7: aliases expand to more than"),
        (chain("{x: 1}", "{<<: [@, @, @, @, @, @]}", 12), "aliases expand"),
        (chain("x" * 100_000, "[@, @, @, @, @, @]", 1), "aliases expand"),
        (chain("[x]", "[@]", 50), "nested more than 32 deep"),
        ("[" * 10_000, "nested more than 32 deep"),
        ("a: &a [*a]", r"the alias \*a is inside its own anchor"),
        ("a: !!python/name:print", "the tag .*python/name:print is refused"),
        ("a: !!int x", "is refused"),
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is given twice"),
        ("a:\n\tb: 1", "line 2: .*Indent with spaces"),
        ('a: "C:\\Users\\me"', "Windows path"),
        ('a: "D:\\data"', "Windows path"),
        ('a: "\\UFFFFFFFF"', "escape"),
        ("a: 1\nb: \x7f", r"line 2: '\\x7f' is not allowed"),
        ("a: 1\n---\nb: 2", "line 2: .*another document"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_their_cause(text, message):
    with pytest.raises(EmoframeError, match=message):
        parse_yaml(text)


def test_limits_are_exact(tmp_path):
    assert parse_yaml("[" * MAX_DEPTH + "]" * MAX_DEPTH)
    with pytest.raises(EmoframeError, match="nested"):
        parse_yaml("[" * (MAX_DEPTH + 1) + "]" * (MAX_DEPTH + 1))
    padded = STUDY.encode().ljust(MAX_BYTES, b"#")
    assert load(tmp_path, padded).seed == 0
    with pytest.raises(EmoframeError, match="262,145 bytes; a study file may have 262,144"):
        load(tmp_path, padded + b"#")


@pytest.mark.parametrize("data", [b"", b"\x00\x01\x02binary", b"- a list"])
def test_other_files_are_refused_by_name(tmp_path, data):
    with pytest.raises(EmoframeError, match=r"study\.yaml"):
        load(tmp_path, data)


WORDS = st.text("abcnoé -:#'", max_size=6)
PLAIN = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | WORDS


@given(
    st.recursive(PLAIN, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner), max_leaves=8)
)
def test_what_pyyaml_writes_is_read_back(value):
    assert parse_yaml(yaml.safe_dump(value, allow_unicode=True)) == value


@given(st.text("ab1.:-,[]{}&*!<?|>'\"\\%# \t\n", max_size=30))
def test_any_text_is_read_or_refused(text):
    try:
        value = parse_yaml(text)
    except EmoframeError:
        return
    assert isinstance(value, dict | list | str | int | float | None)
