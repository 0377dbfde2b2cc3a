"""The pile's worked example as a notebook, made from its page so that the two cannot part."""

import json

from tests.docs.snippets import BLOCK, ROOT, Block

PATH = ROOT / "docs" / "example-pile.ipynb"
_INTRODUCTION = """Copy this notebook to an empty folder, and open it there with `jupyter lab` from Betagrid's
environment (`pip install jupyterlab`). Its cells write the files themselves."""


def _prose(text):
    """Without the pictures, as the cells draw them."""
    paragraphs = [each for each in text.strip().split("\n\n") if each and not each.startswith("![")]
    return "\n\n".join(_INTRODUCTION if PATH.name in each else each for each in paragraphs)


def _cells():
    page, start = PATH.with_suffix(".md").read_text(), 0
    for found in BLOCK.finditer(page):
        yield "markdown", _prose(page[start : found.start()])
        block, start = Block(*found.groups()), found.end()
        if not block.prints:
            yield "code", f"%%writefile {block.file}\n{block.text}" if block.file else block.text
    yield "markdown", _prose(page[start:])


def text():
    cells = [
        {"cell_type": kind, "metadata": {}, "source": source.rstrip().splitlines(keepends=True)}
        | ({"execution_count": None, "outputs": []} if kind == "code" else {})
        for kind, source in _cells()
        if source
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = {"nbformat": 4, "nbformat_minor": 4, "metadata": {"kernelspec": kernel}, "cells": cells}
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
