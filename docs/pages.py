"""Runs the manual's code.

pages.py                  remakes the pictures and the printed outputs of every page
pages.py PAGE.md          runs that page's `python` and `sh` blocks, in order, in the present folder
pages.py --types FOLDER   writes the Python of the pages and of the docstrings there, for mypy

A `text` block directly after a code block is what that code prints. A comment such as
`<!-- within 0.5 -->` between the two says how far its numbers may differ on another processor.
"""

import doctest
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(
    r"```(?P<language>python|sh)\n(?P<code>(?:(?!```).*\n)*)```\n"
    r"(?:\n(?:<!-- within (?P<within>\S+) -->\n)?```text\n(?P<printed>(?:(?!```).*\n)*)```\n)?"
)
_NUMBER = re.compile(r"-?\d+(?:\.\d*)?")
_END = "\f"  # printed after each block


def script(page: Path) -> str:
    shell = "__import__('subprocess').run(['sh', '-ec', {!r}], check=True)\n".format
    return "".join(
        (block["code"] if block["language"] == "python" else shell(block["code"]))
        + f"print(end={_END!r}, flush=True)\n"
        for block in BLOCK.finditer(page.read_text())
    )


def pictures(page: Path) -> list[str]:
    return re.findall(r"\]\((?:docs/)?pictures/([\w.]+)\)", page.read_text())


def run(page: Path, folder: Path) -> list[str]:
    """What each of the page's code blocks prints."""
    command = [sys.executable, "-c", script(page)]
    return subprocess.check_output(command, cwd=folder, text=True).split(_END)[:-1]


def agrees(shown: str, printed: str, within: str | None) -> bool:
    """The same words, and numbers that differ by at most `within`, or by one in the last digit."""
    if _NUMBER.sub(" 0 ", shown).split() != _NUMBER.sub(" 0 ", printed).split():
        return False
    pairs = zip(_NUMBER.findall(shown), _NUMBER.findall(printed), strict=True)
    return all(
        abs(float(a) - float(b))
        <= float(within or ("." in a) * 1.01 * 0.1 ** len(a.partition(".")[2]))
        for a, b in pairs
    )


def remake(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        outputs = iter(run(page, Path(folder)))
        for name in pictures(page):
            shutil.copy(Path(folder, name), DOCS / "pictures")

    def renewed(block: re.Match[str]) -> str:
        printed = next(outputs)
        if block["printed"] is None:
            return block[0]
        return f"{block[0][: block.start('printed') - block.start()]}{printed}```\n"

    page.write_text(BLOCK.sub(renewed, page.read_text()))


def write_for_mypy(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for page in PAGES:
        (folder / f"page_{page.stem}.py").write_text(script(page))
    head = "from pathlib import Path\nimport numpy as np\nimport arraysynth_fast as asf\n"
    for number, source in enumerate(sorted((DOCS.parent / "python").rglob("*.py"))):
        texts = re.findall(r'(?s)Examples\n *-+\n(.*?)"""', source.read_text())
        for place, text in enumerate(texts):
            code = "".join(each.source for each in doctest.DocTestParser().get_examples(text))
            (folder / f"help_{source.stem}_{number}_{place}.py").write_text(head + code)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--types"]:
        write_for_mypy(Path(sys.argv[2]))
    elif sys.argv[1:]:
        print(*run(Path(sys.argv[1]), Path.cwd()), sep="", end="")
    else:
        for each in filter(script, PAGES):
            remake(each)
