"""What a user does at the workbench."""

import json
from pathlib import Path

from playwright.sync_api import expect

UQ = "http://example.org/ontology/uncertainty#"


def literal(kind, **fields):
    """A literal as the plots' routes take it."""
    return {"datatype": f"{UQ}{kind}Literal", "value": json.dumps(fields)}


def gaussian(means, variances):
    return literal("gmm", K=1, d=len(means), weights=[1], means=[means], covariances=[variances])


def sparql(term):
    return f"'{term['value']}'^^<{term['datatype']}>"


def write(page, text):
    page.locator(".cm-content").focus()
    page.keyboard.press("ControlOrMeta+A")
    page.keyboard.press("Delete")  # Chromium, typing over a selection, tries an inline style
    page.keyboard.insert_text(text)


def start(page, text):
    write(page, text)
    page.keyboard.press("ControlOrMeta+Enter")


def run(page, text):
    start(page, text)
    expect(page.locator("#results")).to_have_attribute("aria-busy", "false")


def cell(page, row, column):
    return page.locator(f"#cell-{row}-{column}")


def open_literal(page, term):
    run(page, f"SELECT ({sparql(term)} AS ?d) {{}}")
    cell(page, 0, 0).click()


def upload(page, name, content, graph=""):
    """Add a file, in the dialog that is open."""
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.get_by_label("RDF files").set_input_files(file)
    page.get_by_label("Into the graph").fill(graph)
    page.get_by_role("button", name="Add", exact=True).click()


def drop(page, name, content):
    dropped = page.evaluate_handle("new DataTransfer()")
    add = "(data, [name, bytes]) => data.items.add(new File([new Uint8Array(bytes)], name))"
    dropped.evaluate(add, [name, list(content)])
    page.locator(".cm-content").dispatch_event("drop", {"dataTransfer": dropped})


def download(page, title):
    page.locator("#download").click()
    with page.expect_download() as saved:
        page.locator("#download-menu").get_by_role("button", name=title).first.click()
    return Path(saved.value.path()).read_bytes()
