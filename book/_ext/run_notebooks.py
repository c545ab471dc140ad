"""Run notebooks, two at a time: run_notebooks.py [--write] NOTEBOOK..."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def run(path: Path, write: bool) -> Path:
    notebook = nbformat.read(path, 4)
    NotebookClient(
        notebook,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": path.parent}},
    ).execute()
    if write:
        notebook.metadata.language_info = {"name": "python"}  # without its version
        nbformat.write(notebook, path)
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="store the new outputs")
    parser.add_argument("notebooks", nargs="+", type=Path)
    options = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        for done in pool.map(partial(run, write=options.write), options.notebooks):
            print("ran", done)
