"""Checks that the manual (the READMEs and docs/) agrees with the binary, and that its pages agree with each other."""

import re
import subprocess
from collections import Counter

import pytest

from support.guide import REPO_DIR
from support.server import binary

DOCS = sorted((REPO_DIR / "docs").rglob("*.md"))
PAGES = {page: page.read_text(encoding="utf-8") for page in [*sorted(REPO_DIR.glob("*.md")), *DOCS]}
INDEX = REPO_DIR / "docs/README.md"
MANUAL = "\n".join(PAGES[page] for page in DOCS if page.parent == INDEX.parent)


def count(pattern):
    """Counts the pattern's matches in the manual.

    A name counts as documented only where it starts a table row. Anywhere else, the name is only mentioned.
    """
    return Counter(re.findall(pattern, MANUAL, re.MULTILINE))


def help_text(*command):
    return subprocess.run([binary(), *command, "--help"], capture_output=True, text=True, check=True).stdout


def flags_in(text):
    return set(re.findall(r"^ +(--[a-z-]+)", text, re.MULTILINE))


def commands():
    section = help_text().partition("Commands:\n")[2].partition("\n\n")[0]
    return set(re.findall(r"^  (\w+)", section, re.MULTILINE)) - {"help"}


def test_each_flag_has_one_row():
    assert "--listen" in flags_in(help_text())
    assert count(r"^\| `(--[a-z-]+)") == Counter(flags_in(help_text()))


def test_each_command_has_one_row():
    assert "serve" in commands()
    assert count(r"^\| `localcos \[?(\w+)") == Counter(commands())


def test_command_specific_flag_is_in_the_commands_row():
    shared = flags_in(help_text())
    own = [(command, flag) for command in commands() for flag in flags_in(help_text(command)) - shared]
    assert ("presign", "--expires") in own
    for command, flag in own:
        assert re.search(rf"^\| `localcos {command}\b.*`{flag}\b", MANUAL, re.MULTILINE), (command, flag)


def test_each_control_route_has_one_entry():
    """A server cannot list its routes, so this test reads them from the router's source code.

    The console's routes are defined in another file. They are private, so the manual does not list them.
    """
    router = (REPO_DIR / "src/control/mod.rs").read_text(encoding="utf-8")
    routes = Counter(
        f"{method.upper()} {path}"
        for path, handlers in re.findall(r'\.route\("/_localcos/([^"]+)", (.*)', router)
        for method in re.findall(r"\b(get|put|post|patch|delete)\(", handlers)
    )
    assert len({route.split()[1] for route in routes}) == router.count(".route(") > 0
    # A route that has its own section starts a paragraph instead of a table row.
    assert count(r"(?:^\| |\n\n)`((?:GET|PUT|POST|PATCH|DELETE) [a-z][\w./{}-]*)`") == routes


def test_index_links_to_each_page():
    linked = {INDEX.parent / path for path in re.findall(r"\]\(([^)#]+)", PAGES[INDEX])}
    assert set(DOCS) - linked == {INDEX}


@pytest.mark.parametrize(("name", "heading"), [("README.md", "Speed"), ("README.zh.md", "性能")])
def test_headline_figures_match_the_performance_page(name, heading):
    section = PAGES[REPO_DIR / name].partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    figures = re.findall(r"\d+[.,]\d+(?: /s| ms| MiB)?", section)
    assert figures
    assert [figure for figure in figures if figure not in PAGES[REPO_DIR / "docs/performance.md"]] == []


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", PAGES[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(REPO_DIR)))
def test_links_lead_to_files_and_headings_that_exist(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []
