"""What a reader takes away: notebooks in plain Markdown, and a zip of everything."""

import re
import tempfile
import zipfile
from importlib.metadata import version
from itertools import count
from pathlib import Path

import nbformat
from hatchling.builders.wheel import WheelBuilder

DATA_FILE = re.compile(r'"(\w+/\S+\.csv)"')
ZIP = "machine-repair-systems.zip"
PINNED = "numpy", "scipy", "pandas", "matplotlib", "sympy", "simpy", "ipykernel"
NEEDS = (
    "*From the book* Machine Repair Systems. *It needs the book's package, with the "
    "`notebooks` extra. The book's zip holds the package and says how to install it.*"
)
README = """\
The notebooks of the book Machine Repair Systems. In this folder, with Python 3.11 or
later (on Windows, write .venv\\Scripts for .venv/bin):

    python -m venv .venv
    .venv/bin/pip install -r requirements.txt jupyterlab
    .venv/bin/jupyter lab

Start with primer.ipynb. The folder "printed" holds the papers' tables.
"""


def plain(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Replace the MyST markup that JupyterLab would show as code."""
    numbers = count(1)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            text = re.sub(
                r"```\{exercise\} *(.*?)\n:label: \S+\n+(.*?)\n```",
                lambda found: f"### Exercise {next(numbers)}: {found[1]}\n\n{found[2]}",
                cell.source,
                flags=re.DOTALL,
            )
            text = re.sub(r"```\{solution-start\}[^`]*```", "**Solution.**", text)
            text = re.sub(r"```\{solution-end\}\n```| ?\{cite:p\}`.*?`", "", text)
            cell.source = re.sub(r"\[([^][]*)\]\(\S+\.md\)", r"\1", text).strip()
    notebook.cells = [cell for cell in notebook.cells if cell.source]
    return notebook


def standalone(notebook: nbformat.NotebookNode, book: Path) -> nbformat.NotebookNode:
    """Put the data files into the cells that read them."""

    def inline(found: re.Match[str]) -> str:
        return f'io.StringIO("""{(book / found[1]).read_text(encoding="utf-8")}""")'

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\[([^][]*)\]\(\S+\.ipynb\)", r"\1", cell.source)
        elif DATA_FILE.search(cell.source):
            cell.source = f"import io\n\n{DATA_FILE.sub(inline, cell.source)}"
    notebook.cells[0].source += f"\n\n{NEEDS}"
    return notebook


def write(root: Path, site: Path) -> None:
    book = root / "book"
    with (
        zipfile.ZipFile(site / ZIP, "w", zipfile.ZIP_DEFLATED) as archive,
        tempfile.TemporaryDirectory() as scratch,
    ):
        for path in sorted(book.glob("*.ipynb")):
            notebook = plain(nbformat.read(path, 4))
            archive.writestr(path.name, nbformat.writes(notebook))
            download = site / "_sources" / "book" / path.name
            nbformat.write(standalone(notebook, book), download)
        for path in [*book.glob("printed/*"), *book.glob("measured/*")]:
            archive.write(path, path.relative_to(book))
        builder = WheelBuilder(str(root))
        (wheel,) = map(Path, builder.build(directory=scratch, versions=["standard"]))
        archive.write(wheel, wheel.name)
        pins = [f"./{wheel.name}", *(f"{name}=={version(name)}" for name in PINNED)]
        archive.writestr("requirements.txt", "\n".join(pins) + "\n")
        archive.writestr("README.txt", README)
        archive.write(root / "LICENSE", "LICENSE")
