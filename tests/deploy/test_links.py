"""The manual's links, and the pages and files that are named anywhere, exist."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
FOLDERS = ("rules", "streams", "strikeline", "tests", "deploy", "examples", "docs")
TEXT_SUFFIXES = {".py", ".md", ".toml", ".yaml", ".yml", ".js", ".html", ".java"}


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_has_a_link_to_it():
    reached = {PAGES[0]}
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), (page, path)
            assert not anchor or anchor in anchors(target), (page, path, anchor)
            reached |= {target} - {page}
    assert set(PAGES) <= reached


def test_every_file_that_the_manual_names_exists():
    for page in PAGES:
        for path in re.findall(rf"`((?:{'|'.join(FOLDERS)})/[\w./-]*)`", prose(page)):
            assert (ROOT / path).exists(), (page, path)


def test_every_page_that_the_source_names_exists():
    files = [*ROOT.glob("*"), *(path for name in FOLDERS for path in (ROOT / name).rglob("*"))]
    named = {
        (path, file)
        for file in files
        if file.suffix in TEXT_SUFFIXES
        for path in re.findall(r"(?<![\w/])docs/[\w/-]+\.\w+", file.read_text(errors="replace"))
    }
    assert named
    assert [(path, file) for path, file in named if not (ROOT / path).exists()] == []
