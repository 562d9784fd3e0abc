"""Run the manual's code, and rewrite the outputs and pictures that its pages show.

From the repository's root, for every page or for some::

    python -m docs.scripts.regenerate
    python -m docs.scripts.regenerate README.md docs/tutorials/first-study.md

README.md stands for the picture of the demo's report. Pictures need Chromium, pdflatex and
pdftoppm. Afterwards reread the prose around whatever changed.
"""

import os
import shutil
import subprocess
import sys
import textwrap
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageOps

from emoframe.study import run_study
from tests.manual import PAGES, ROOT, follow, pictures

WIDTH = 96
SCREEN = "1100,640"


def regenerate(page: Path) -> None:
    """Follow a page in the working folder, and bring it and its pictures up to date."""
    if page.name == "README.md":
        run_study("demo", "demo")
        draw(Path("demo/report.html"), ROOT / "docs" / "images" / "report.png")
    text = page.read_text("utf-8")
    if 'title="Output"' not in text:
        return
    for output in reversed(follow(page)):
        if output.printed is None:
            sys.exit(f"{page.name} uses LSL, which needs a network namespace: see CONTRIBUTING.md.")
        start, end = output.span
        text = text[:start] + wrapped(output.printed) + text[end:]
    page.write_text(text, "utf-8")
    shutil.rmtree(ROOT / "docs" / "images" / page.stem, ignore_errors=True)
    for picture, source in pictures(page).items():
        if source is None:
            sys.exit(f"The code of {page.name} makes nothing for {picture}.")
        draw(source, picture)


def wrapped(printed: str) -> str:
    """Wrap sentences as a terminal would, and leave the rows of tables whole."""
    lines = [
        line if "  " in line or "\\" in line else textwrap.fill(line, WIDTH, break_on_hyphens=False)
        for line in printed.strip("\n").splitlines()
    ]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def draw(source: Path, picture: Path) -> None:
    """Copy an SVG, or make a small PNG of a picture, a web page's top or a LaTeX document."""
    picture.parent.mkdir(parents=True, exist_ok=True)
    if source.suffix == ".svg":
        shutil.copy(source, picture)
        return
    image = {".html": screenshot, ".tex": typeset}.get(source.suffix, Image.open)(source)
    image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(picture, optimize=True)


def screenshot(page: Path) -> Image.Image:
    """Show the top of a web page."""
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    command = ["chromium", "--headless", "--no-first-run", *(f"--disable-{n}" for n in quiet)]
    command += ["--user-data-dir=profile", "--hide-scrollbars", f"--window-size={SCREEN}"]
    command += ["--no-sandbox"] if os.geteuid() == 0 else []
    command += ["--screenshot=screenshot.png", page.resolve().as_uri()]
    subprocess.run(command, check=True, capture_output=True)
    return Image.open("screenshot.png")


def typeset(document: Path) -> Image.Image:
    """Show the first page of a LaTeX document, without its margins."""
    subprocess.run(["pdflatex", "-halt-on-error", document], check=True, capture_output=True)
    pdf = f"{document.stem}.pdf"
    subprocess.run(["pdftoppm", "-png", "-gray", "-r", "130", "-singlefile", pdf, "1"], check=True)
    page = Image.open("1.png").convert("L")
    return ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), 12, "white")


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        print(page.relative_to(ROOT), flush=True)
        with TemporaryDirectory() as folder, TemporaryDirectory() as cache, chdir(folder):
            os.environ["EMOFRAME_CACHE"] = cache
            regenerate(page)
