"""Keeps the kit's cases in step with the manual."""

import re
from fnmatch import fnmatchcase

import pytest
from cloud import finish, start_kit

from kit.cases import all_cases
from kit.cases.inferred import ROWS, NotShown
from support.guide import REPO_DIR

ADVICE = "edit ROWS in conformance/kit/cases/inferred.py"


def page(name):
    return (REPO_DIR / "docs" / name).read_text(encoding="utf-8")


def inferred_rows():
    """Returns the first column of each row, by the dialect in its section's heading."""
    chapter = page("compatibility.md").partition("\n## Inferred behaviour\n")[2].partition("\n## ")[0]
    parts = re.split(r"^### Inferred for (.+)$", chapter, flags=re.MULTILINE)[1:]
    # A table's heading is the row before its line of dashes.
    row = re.compile(r"^\| (.+?) \|.*$(?!\n\|-)", re.MULTILINE)
    return {dialect: row.findall(text) for dialect, text in zip(parts[::2], parts[1::2], strict=True)}


def test_each_inferred_row_has_an_entry():
    rows = inferred_rows()
    assert rows.keys() == ROWS.keys(), ADVICE
    lacking = [(dialect, row) for dialect in rows for row in rows[dialect] if not any(w in row for w in ROWS[dialect])]
    assert lacking == [], f"name a case or a reason for each of these rows: {ADVICE}"


def test_each_entry_identifies_one_inferred_row():
    rows = inferred_rows()
    counts = {(name, words): sum(words in row for row in rows[name]) for name in ROWS for words in ROWS[name]}
    assert {entry: number for entry, number in counts.items() if number != 1} == {}, ADVICE


@pytest.mark.parametrize(
    ("dialect", "vendor"),
    [("COS", "cos"), ("OSS", "oss"), ("S3", "cos"), ("S3", "oss"), ("S3 on COS", "cos"), ("S3 on OSS", "oss")],
)
def test_each_entry_names_cases_that_exist(dialect, vendor):
    names = [case.name for case in all_cases(vendor)]
    patterns = [each for entry in ROWS[dialect].values() if not isinstance(entry, NotShown) for each in entry.split()]
    assert [pattern for pattern in patterns if not any(fnmatchcase(name, pattern) for name in names)] == [], ADVICE


def test_each_override_and_precondition_of_get_object_is_sent():
    documented = set(re.findall(r"^\| `(response-[a-z-]+|If-[A-Za-z-]+)` \|", page("get-object.md"), re.MULTILINE))
    assert {"response-expires", "If-Match"} <= documented
    for vendor in ("cos", "oss"):
        reads = [request for case in all_cases(vendor) for request in case.requests if request.method == "GET"]
        assert documented <= {name for request in reads for name in (*request.query, *request.headers)}


def test_page_documents_each_flag_and_each_group_of_cases():
    flags = set(re.findall(r"--[a-z-]+", finish(start_kit("--help", env={})).report)) - {"--help"}
    groups = {f"`{case.name.partition('/')[0]}/" for vendor in ("cos", "oss") for case in all_cases(vendor)}
    assert [name for name in sorted(flags | groups) if name not in page("conformance.md")] == []
