"""Runs the manual's code.

pages.py PAGE.md    runs that page's `python` and `sh` blocks, in order, in the present folder
pages.py            remakes every picture, by running the page that shows it
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]


def script(page: Path) -> str:
    blocks = re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.DOTALL)
    shell = "import subprocess\nsubprocess.run(['sh', '-ec', {!r}], check=True)\n".format
    return "".join(code if language == "python" else shell(code) for language, code in blocks)


def pictures(page: Path) -> list[str]:
    return re.findall(r"\]\((?:docs/)?pictures/([\w.]+)\)", page.read_text())


def run(page: Path, folder: Path) -> None:
    subprocess.run([sys.executable, "-c", script(page)], cwd=folder, check=True)


def remake_pictures() -> None:
    for page in filter(pictures, PAGES):
        with tempfile.TemporaryDirectory() as folder:
            run(page, Path(folder))
            for name in pictures(page):
                shutil.copy(Path(folder, name), DOCS / "pictures")


if __name__ == "__main__":
    if sys.argv[1:]:
        run(Path(sys.argv[1]), Path.cwd())
    else:
        remake_pictures()
