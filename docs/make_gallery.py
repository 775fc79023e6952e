"""Make the images of gallery.md by running its code: ``python docs/make_gallery.py``.

A block that saves ``NAME.png`` or ``NAME.tex`` gives ``images/gallery-NAME.png``. Tables need pdflatex and pdftoppm.
"""

import contextlib
import re
import subprocess
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image, ImageOps

DOCS = Path(__file__).resolve().parent
# Charts are saved at 300 dots an inch.
CHART_DPI, DPI = 300, 110
PAGE = r"""\documentclass[11pt]{article}
\usepackage[margin=1in]{geometry}
\usepackage{booktabs,dcolumn,longtable,graphicx}
\pagestyle{empty}
\begin{document}
\input{%s}
\end{document}
"""


def compiled(table: Path) -> Image.Image:
    """The table as pdflatex sets it, without the page's margins."""
    folder = table.parent / table.stem
    folder.mkdir()
    (folder / "page.tex").write_text(PAGE % f"../{table.name}", encoding="utf-8")
    for command in (
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"],
        ["pdftoppm", "-png", "-singlefile", "-r", str(DPI + 20), "page.pdf", "page"],
    ):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    page = Image.open(folder / "page.png").convert("RGB")
    return ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), 12, "white")


def reduced(chart: Path) -> Image.Image:
    image = Image.open(chart).convert("RGB")
    return image.resize([side * DPI // CHART_DPI for side in image.size], Image.Resampling.LANCZOS)


def main(target: Path = DOCS / "images") -> None:
    matplotlib.use("agg")
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / "gallery.md").read_text(encoding="utf-8"), re.DOTALL)
    makers = {".png": reduced, ".tex": compiled}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("\n".join(blocks), {})
        for path in sorted(Path(folder).iterdir()):
            image = makers[path.suffix](path).quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            image.save(target / f"gallery-{path.stem}.png", optimize=True)


if __name__ == "__main__":
    main()
