"""Runs the manual's examples, and compares the output that they show.

In a `console` block, a line of "..." stands for any lines. Times are not compared. After a comment
that the figures vary, only the words with which each line starts are, and no indented line.
"""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks_of(page, language):
    return re.findall(rf"(<!-- The figures vary[^\n]*\n)?```{language}\n(.*?)```",
                      page.read_text(encoding="utf-8"), re.S)


def pattern_of(shown, varies):
    pattern = ""
    for line in shown.splitlines():
        if line == "...":
            pattern += r"(.*\n)*?"
        elif varies and line.startswith(" "):
            continue
        elif varies or line.startswith("time "):
            pattern += re.escape(re.match(r"\D*?(?=  |\d|$)", line)[0]) + r".*\n( .*\n)*"
        else:
            pattern += re.escape(line) + r"\n"
    return pattern


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page, "console")],
                         ids=lambda page: page.name)
def test_the_commands_print_what_is_shown(page):
    Path("build").symlink_to(Path(shutil.which("idealloc-plan")).parents[1])
    shutil.copy(ROOT / "README.md", ".")
    for varies, block in blocks_of(page, "console"):
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            ran = subprocess.run(["bash", "-c", command], stdout=subprocess.PIPE,
                                 stderr=subprocess.STDOUT, text=True, check=False)
            assert ran.returncode == 0, f"{command}\n{ran.stdout}"
            assert re.fullmatch(pattern_of(shown, varies), ran.stdout), f"{command}\n{ran.stdout}"
    if page.name == "example.md":
        assert Path("five.svg").read_bytes() == (ROOT / "docs/five.svg").read_bytes()
        Path("main.c").write_text(blocks_of(page, "c")[0][1], encoding="utf-8")
        subprocess.run(["cc", "-Wall", "-Werror", "-c", "main.c"], check=True)


def test_the_python_examples_run():
    blocks = blocks_of(ROOT / "docs/python.md", "python")
    assert len(blocks) == 2
    for _, code in blocks:
        exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        other = page.parent / target if target else page
        assert other.exists(), target
        titles = re.findall(r"^#+ (.*)", other.read_text("utf-8"), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
                          for title in titles], f"{target}#{anchor}"
