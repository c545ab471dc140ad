"""Give figures their alt text and sliders, and verdicts their badges and anchors."""

import html
import json
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

WIDE = 600  # pixels; a wider figure scrolls on a phone instead of shrinking
CAPTION = re.compile(r"(Figure|Table) \S+\.")


def is_notebook(env: Any, docname: str) -> bool:
    return str(env.doc2path(docname)).endswith(".ipynb")


def _metadata(env: Any, docname: str) -> list[dict[str, Any]]:
    """What `mrs.report` attached to the outputs when this build ran the notebook."""
    executed = Path(env.mystnb_config.output_folder, f"{docname}.ipynb")
    cells = json.loads(executed.read_text(encoding="utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return [o["metadata"] for o in outputs if "mrs" in o.get("metadata", {})]


def results(env: Any, docname: str) -> list[dict[str, Any]]:
    found = [
        m["mrs"]["result"] for m in _metadata(env, docname) if "result" in m["mrs"]
    ]
    stem = Path(docname).name.lower()
    return [{**r, "label": f"{stem}-result-{k}"} for k, r in enumerate(found, start=1)]


def css_class(verdict: str) -> str:
    return verdict.replace(" ", "-")


def decorate(app: Sphinx, doctree: nodes.document) -> None:
    env: Any = app.env
    if not is_notebook(env, env.docname):
        return
    outputs = list(doctree.findall(_is_output))

    def shown(kind: type[nodes.Node]) -> list[Any]:
        return [node for output in outputs for node in output.findall(kind)]

    pictures = [m for m in _metadata(env, env.docname) if "alt" in m["mrs"]]
    for image, about in zip(shown(nodes.image), pictures, strict=True):
        _decorate_picture(image, about, app.builder.format == "html")

    cards = shown(nodes.block_quote)
    for card, result in zip(cards, results(env, env.docname), strict=True):
        card["classes"] += ["result", css_class(result["verdict"])]
        card[0][-1 if isinstance(card[0][-1], nodes.strong) else -2]["classes"] += [
            "verdict",
            css_class(result["verdict"]),
        ]
        card.parent.insert(0, nodes.target(ids=[result["label"]]))
        env.domains["std"].anonlabels[result["label"]] = env.docname, result["label"]

    for paragraph in shown(nodes.paragraph):
        if CAPTION.match(paragraph.astext()):
            paragraph["classes"].append("output-caption")


def _is_output(node: nodes.Node) -> bool:
    return isinstance(node, nodes.container) and "cell_output" in node["classes"]


def _decorate_picture(image: nodes.image, about: dict[str, Any], online: bool) -> None:
    image["alt"] = about["mrs"]["alt"]
    image["align"] = "center"
    if not online:
        return
    width = about["image/png"]["width"]
    image["width"] = f"{width}px"
    frame = nodes.container(classes=["picture", *["wide"] * (width > WIDE)])
    image.parent.replace(image, frame)
    frame += image
    if spec := about["mrs"].get("sliders"):
        markup = f'<div class="sliders" data-spec="{html.escape(spec)}"></div>'
        frame += nodes.raw("", markup, format="html")
