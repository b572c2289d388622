import csv
import gzip
import io
import json
import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect
from rdflib import Graph
from scipy import stats

from pyprobsparql.examples import use_cases
from tests.live import eventually, serve
from tests.server.samples import ENDLESS
from tests.workbench.actions import (
    cell,
    download,
    drop,
    gaussian,
    literal,
    open_literal,
    run,
    sparql,
    start,
    upload,
    write,
)

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>"


@pytest.fixture(scope="module")
def server():
    with serve("--demo", "--update", "--quiet", "--timeout", "inf", "/ds") as server:
        yield server


@pytest.fixture(scope="module")
def address(server):
    return f"{server.url}/"


def colour_at(page, across, up):
    """The red, green, blue and alpha of the plot, at these shares of its width and height."""
    return page.locator(".plot > canvas").evaluate(
        """(canvas, [x, y]) => [...canvas.getContext("2d")
            .getImageData(x * canvas.width, (1 - y) * canvas.height, 1, 1).data]""",
        [across, up],
    )


def is_peak(colour):
    red, green, blue, alpha = colour
    return min(red, green, alpha) > 200 and blue < 100


# Queries


def test_each_use_case_runs_and_shows_its_distributions_as_curves(page, server):
    for case in use_cases():
        rows = server.rows(case.text)
        page.get_by_role("button", name="Examples").click()
        page.get_by_role("button", name=case.question).click()
        expect(page.get_by_role("status").first).to_contain_text(f"{len(rows)} row")
        expect(cell(page, 0, 0)).to_have_text(f"ex:{rows[0][0].rpartition('/')[2]}")
        count = sum(value.startswith("{") for row in rows for value in row)
        expect(page.locator(".sparkline")).to_have_count(count)
    expect(cell(page, 0, 1)).to_have_text("612 ± 8")
    expect(page.locator(".t-probabilistic")).to_have_text("DIVJOIN")

    page.get_by_label("Strategy").select_option("stratified")
    page.locator("#run").click()
    expect(page.locator("#stats")).to_contain_text("stratified")
    page.get_by_role("tab", name="Plan").click()
    expect(page.locator("#plan")).to_contain_text("(divjoin")


def test_every_kind_of_term_is_read_back(page):
    terms = r'"a\"b\\n é😀"@fr -1.50 UNDEF <<( <urn:s> <urn:p> "x )>> y" )>> uq:a true ""'
    run(page, f"SELECT ?v (BNODE() AS ?b) {{ VALUES ?v {{ {terms} }} }}")
    shown = [r'a"b\n é😀@fr', "-1.50", "", '<<( urn:s urn:p "x )>> y" )>>', "uq:a", "true", '""']
    expected = [text for i, value in enumerate(shown) for text in (value, f"_:b{i}")]
    expect(page.get_by_role("gridcell")).to_have_text(expected)


def test_ask_construct_and_updates(page):
    ask = "ASK { <urn:made> ?p 1 }"
    run(page, ask)
    expect(page.locator("#results")).to_have_text("No")
    run(page, "# SELECT\nPREFIX select: <urn:>\nINSERT DATA { select:made select:p 1 }")
    expect(page.locator("#results")).to_have_text("The update was applied to /ds.")
    run(page, ask)
    expect(page.locator("#results")).to_have_text("Yes")

    run(page, "CONSTRUCT WHERE { <urn:made> ?p ?o }")
    expect(page.get_by_role("gridcell")).to_have_text(["urn:made", "urn:p", "1"])
    assert len(Graph().parse(data=download(page, "Turtle"), format="turtle")) == 1
    run(page, "CONSTRUCT { GRAPH <urn:g> { <urn:s> <urn:p> 'a b' } } {}")
    expect(page.get_by_role("gridcell")).to_have_text(["urn:s", "urn:p", "a b", "urn:g"])


def test_an_error_is_marked_at_its_place_until_the_text_changes(page):
    run(page, "SELECT * {\n  BIND('😀😀' AS ?a) BIND(prob:cfd(?d, 1) AS ?p)\n}")
    expect(page.get_by_role("alert")).to_contain_text("did you mean prob:cdf?")
    expect(page.locator(".cm-lintRange-error")).to_have_text("prob:cfd")
    page.keyboard.type(" ")
    expect(page.locator(".cm-lintRange-error")).to_have_count(0)


def test_an_ill_formed_literal_and_its_warning_give_the_reason(page):
    bad = literal("histogram", edges=[0, 1, 2], weights=[0.3, 0.3])
    run(page, f"SELECT ?d (prob:mean(?d) AS ?m) {{ VALUES ?d {{ {sparql(bad)} }} }}")
    expect(cell(page, 0, 0)).to_have_text("ill-formed weights sum to 0.6, not 1")
    cell(page, 0, 0).click()
    expect(page.locator("#panel")).to_contain_text("ill-formed: weights sum to 0.6, not 1")
    page.get_by_role("button", name="See why").click()
    expect(page.get_by_role("listitem")).to_contain_text("weights sum to 0.6, not 1")


def test_a_notice_is_shown_apart_from_warnings_until_the_next_run(page):
    run(page, "SELECT ?sum { BIND(prob:normal(1, 2) AS ?d) BIND(prob:convolve(?d, ?d) AS ?sum) }")
    expect(cell(page, 0, 0)).to_have_text("2.0 ± 2.8")
    expect(page.locator("#notice-count")).to_have_text("1")
    expect(page.locator("#warning-count")).to_be_hidden()
    page.get_by_role("button", name="Read why").click()
    expect(page.get_by_role("tabpanel", name="Notices")).to_contain_text("convolve")
    run(page, "ASK {}")
    expect(page.locator(".notice, #notice-count:visible")).to_have_count(0)


def test_the_sample_formula_runs_and_its_budget_is_drawn(page):
    page.get_by_role("button", name="Examples").click()
    page.get_by_role("button", name="Does the shaft fit").click()
    expect(cell(page, 1, 3)).to_contain_text("bore 6")  # 36 of 36 + 16.3 + 5.0 square microns
    expect(page.locator(".sparkline")).to_have_count(2)
    expect(page.locator(".banner")).to_have_count(0)


def test_cancelling_stops_the_server_too(page, server):
    def running():
        return "probsparql_requests_running 1" in server.request("GET", "/$/metrics").text

    start(page, ENDLESS)
    eventually(running)
    page.locator("#cancel").click()
    expect(page.locator("#results")).to_have_text("Cancelled.")
    eventually(lambda: not running())


def counting(variable, count):
    return f"VALUES ?{variable} {{ {' '.join(map(str, range(count)))} }}"


def test_of_100000_rows_only_those_in_view_are_drawn(page):
    fetched = []

    def count(request):
        if request.url.endswith("/sketches"):
            fetched.extend(request.post_data_json["literals"])

    page.on("request", count)
    beta = "STRDT(CONCAT('{\"beta\":1,\"alpha\":', STR(1 + ?a), '}'), uq:betaLiteral)"
    run(
        page, f"SELECT ?d {{ {{ {counting('a', 1000)} BIND({beta} AS ?d) }} {counting('b', 100)} }}"
    )
    expect(page.locator("#status")).to_contain_text("100,000 rows")
    page.get_by_role("grid").press("End")
    expect(cell(page, 99_999, 0).locator(".sparkline")).to_be_in_viewport()
    assert page.get_by_role("row").count() < 30
    assert len(fetched) < 60
    page.remove_listener("request", count)


def test_a_table_taller_than_a_browser_allows_scrolls_to_its_end(page):
    run(page, f"SELECT ?a {{ {counting('a', 500)} {counting('b', 500)} }}")
    page.get_by_role("grid").evaluate("grid => grid.scrollTop = grid.scrollHeight")
    expect(cell(page, 249_999, 0)).to_be_in_viewport(ratio=0.9)
    expect(cell(page, 249_999, 0)).to_have_text("499")


# The editor


def test_completion_and_help_come_from_the_table_and_the_dataset(page):
    options = page.locator(".cm-tooltip-autocomplete li")
    write(page, "SELECT * { ?gear ?p ?d FILTER(")
    page.keyboard.type("prob:betw")
    expect(options).to_have_text(["between(d, lo, hi)"])
    options.click()
    page.keyboard.type("?ge")
    expect(options).to_have_text(["gear"])
    options.click()
    page.keyboard.press("Tab")
    expect(page.locator("#hint mark")).to_have_text("lo")
    expect(page.locator(".cm-content")).to_contain_text("FILTER(prob:between(?gear, lo, hi)")

    write(page, "SELECT * { ?s ")
    page.keyboard.type("uq:hasDis")
    expect(options).to_have_text(["hasDistribution"])

    write(page, "SELECT * { BIND(")
    page.keyboard.type("math:atan2")
    expect(options).to_have_text(["atan2(y, x)"])
    options.click()
    expect(page.locator("#hint .signature")).to_have_text("math:atan2(y, x)")

    page.get_by_role("button", name="Functions").click()
    page.keyboard.type("wasser")
    expect(page.locator("#panel .signature")).to_have_text(["prob:wasserstein(a, b)"])


def test_the_cursor_keeps_up_with_typing_while_the_editor_scrolls(page):
    for _ in range(15):  # it is a race
        write(page, "#" * 1500)
        write(page, "# one")
        page.keyboard.type(" two")
        expect(page.locator(".cm-content")).to_have_text("# one two")


def test_a_link_runs_its_query_and_spares_the_draft(page, address):
    write(page, "SELECT ('a&b #c+d é' AS ?shared) {}")
    page.get_by_label("Strategy").select_option("sprt")
    page.get_by_role("button", name="Share").click()
    link = page.get_by_label("Link").input_value()
    page.keyboard.press("Escape")
    write(page, "# my draft")
    page.get_by_label("Strategy").select_option("auto")
    page.goto(link)
    expect(cell(page, 0, 0)).to_have_text("a&b #c+d é")
    expect(page.get_by_label("Strategy")).to_have_value("sprt")
    expect(page.locator(".cm-content")).not_to_contain_text("draft")
    page.goto(address)
    expect(page.locator(".cm-content")).to_have_text("# my draft")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"query": "INSERT DATA { <urn:linked> <urn:p> 1 }"}, "it has not been run"),
        ({"query": "ASK {} ; INSERT DATA { <urn:linked> <urn:p> 1 }"}, "unexpected ';'"),
        ({"query": "ASK {}", "dataset": "/other"}, "this server has no dataset /other"),
    ],
)
def test_a_link_runs_no_update_and_nothing_on_the_wrong_dataset(
    page, server, address, fields, message
):
    page.goto(f"{address}#{urlencode(fields)}")
    expect(page.locator("#results")).to_contain_text(message)
    assert server.rows("SELECT * { <urn:linked> ?p ?o }") == []


# Plots


def test_the_threshold_moves_by_pointer_key_and_number(page):
    open_literal(page, gaussian([10], [4]))
    field, sides = page.get_by_label("Threshold t"), page.locator(".probability")
    expect(sides).to_have_text(["0.5000", "0.5000"])

    def check(lo, hi):
        t = float(field.input_value())
        assert lo < t < hi
        law = stats.norm(10, 2)
        expect(sides).to_have_text([f"{law.cdf(t):.4f}", f"{law.sf(t):.4f}"])

    slider = page.get_by_role("slider")
    slider.press("ArrowRight")
    check(10, 10.2)
    slider.drag_to(page.locator(".curves text", has_text=re.compile("^8$")))
    check(7.9, 8.1)
    field.fill("22")
    expect(sides).to_have_text(["> 0.9999", "9.87e-10"])


def test_a_rows_distributions_overlay_with_their_divergence(page):
    a, b = (sparql(literal("histogram", edges=[lo, lo + 2], weights=[1])) for lo in (0, 1))
    run(page, f"SELECT * {{ VALUES (?a ?b) {{ ({a} {b}) ({b} {b}) }} }}")
    expect(page.locator(".header small")).to_have_text(["0 to 3", "0 to 3"])
    cell(page, 0, 0).click()
    page.get_by_role("checkbox", name="b").check()
    expect(page.locator(".cdf")).to_have_count(2)
    expect(page.locator(".divergences b")).to_have_text("0.347")  # ln 2 / 2
    page.get_by_label("Threshold t").fill("1.5")
    cell(page, 1, 0).click()
    expect(page.locator(".divergences b")).to_have_text("0.000")
    expect(page.locator(".probability")).to_have_text(["0.2500", "0.7500"] * 2)


def test_an_exact_value_is_a_spike_and_a_step(page):
    run(page, "SELECT (prob:exact(3.14159) AS ?pi) (prob:normal(3, 0.5) AS ?d) {}")
    expect(cell(page, 0, 0).locator(".spike")).to_be_visible()
    cell(page, 0, 0).click()
    expect(page.get_by_label("Threshold t")).to_have_value("3.14159")
    expect(page.locator(".probability")).to_have_text(["1.0000", "0.0000"])
    page.get_by_role("slider").press("ArrowLeft")
    expect(page.locator(".probability")).to_have_text(["0.0000", "1.0000"])
    page.get_by_role("checkbox", name="d").check()
    expect(page.locator(".divergences b")).to_have_text("0.693")
    expect(page.locator(".curves > g > :is(.spike, .density)")).to_have_count(2)


def test_a_heat_map_follows_the_choice_of_axes(page):
    weights = [[[0, 0], [0, 0]], [[0, 1], [0, 0]]]  # high, low, high
    open_literal(page, literal("histogram", edges=[[0, 1, 2]] * 3, weights=weights))
    assert is_peak(colour_at(page, 0.75, 0.25))
    assert colour_at(page, 0.25, 0.75)[3] == 0
    page.get_by_label("Across").select_option("dimension 1")
    expect(page.get_by_role("img", name="of dimension 1 and dimension 0")).to_be_visible()
    assert is_peak(colour_at(page, 0.25, 0.75))
    page.get_by_label("Marginal of").select_option("dimension 1")
    expect(page.get_by_label("Threshold t")).to_have_value("0.5")


def test_three_shares_make_a_triangle(page):
    open_literal(page, literal("dirichlet", alphas=[7, 2, 3]))
    expect(page.get_by_role("img", name="Triangle of share 0, share 1, share 2")).to_be_visible()
    second, third = 1 / 9, 2 / 9  # at the mode
    assert is_peak(colour_at(page, second + third / 2, third))
    assert not is_peak(colour_at(page, 1 - second - third / 2, third))


def budget(*inputs):
    keys = "name", "mean", "deviation", "sensitivity", "share"
    return json.dumps(json.dumps([dict(zip(keys, each, strict=True)) for each in inputs]))


def test_a_budget_is_a_bar_chart_and_a_table(page):
    inputs = ("gauge", 50.000623, 2.5e-5, 1, 0.6), (MARKUP, None, None, -0.5, 0.2)
    run(page, f"SELECT ({budget(*inputs, ('idle', 0, 1, None, None))} AS ?budget) {{}}")
    expect(cell(page, 0, 0)).to_have_text(f"gauge 60%, {MARKUP} 20%, idle n/a")
    cell(page, 0, 0).click()
    expect(page.locator(".budget th[scope=row]")).to_have_text(["gauge", MARKUP, "idle"])
    figures = "50.000623 2.5e-5 1 60%   n/a n/a -0.5 20%   0 1 n/a n/a"
    expect(page.locator(".budget th ~ td")).to_have_text(figures.split())
    bars = page.get_by_role("img", name="Share of the variance").locator(".bar")
    expect(bars).to_have_count(3)
    first, second, third = (float(bar.get_attribute("width")) for bar in bars.all())
    assert (first / second, third) == (pytest.approx(3), 0)


def test_a_long_budget_gathers_its_small_bars_and_keeps_every_row(page):
    run(page, f"SELECT ({budget(*((f'x{i}', 0, 1, 1, 0.01) for i in range(50)))} AS ?budget) {{}}")
    cell(page, 0, 0).click()
    expect(page.locator(".bars g").last.locator("text")).to_have_text(["39 others", "39%"])
    expect(page.locator(".budget th[scope=row]")).to_have_count(50)
    expect(page.locator("#panel")).to_contain_text("The shares add up to 50%")


def test_other_json_is_not_taken_for_a_budget(page):
    texts = ["[]", "[{", '[{"name": "a", "share": 1}]', json.loads(budget(("a", "1", 1, 1, 1)))]
    run(page, f"SELECT * {{ VALUES ?v {{ {' '.join(map(json.dumps, texts))} }} }}")
    expect(page.get_by_role("gridcell")).to_have_text(texts)


# Data in and out


def test_an_upload_is_loaded_and_a_bad_one_names_its_line(page, server):
    page.get_by_role("button", name="Upload").click()
    upload(page, "bad.ttl", b"<a:s> <a:p> 1 .\n<a:s> oops .", "a:uploaded")
    expect(page.get_by_role("alert")).to_contain_text(re.compile(r"bad\.ttl.*line 2"))
    upload(page, "good.ttl.gz", gzip.compress(b"<a:s> <a:p> 2, 3 ."), "a:uploaded")
    expect(page.locator("#upload-outcome")).to_have_text("Loaded 2 statements from 1 file.")
    loaded = server.rows("SELECT ?o { GRAPH <a:uploaded> { ?s ?p ?o } } ORDER BY ?o")
    assert loaded == [("2",), ("3",)]


def test_a_dropped_file_is_offered_for_upload_and_not_pasted(page):
    write(page, "ASK {}")
    drop(page, "dropped.nt", b"<a:s> <a:p> 4 .")
    expect(page.get_by_label("RDF files")).to_have_value(re.compile(r"dropped\.nt$"))
    expect(page.locator(".cm-content")).to_have_text("ASK {}")


def test_results_use_the_datasets_prefixes_unless_the_query_redefines_them(page, server):
    turtle = "PREFIX lot: <urn:lots/> PREFIX week: <urn:lots/week-> lot:a lot:b week:7:x ."
    headers = {"Content-Type": "text/turtle"}
    assert server.request("POST", "/ds/data?graph=urn:lots", turtle.encode(), headers).status == 201
    run(page, "SELECT * { GRAPH <urn:lots> { ?s ?p ?o } }")
    expect(page.get_by_role("gridcell")).to_have_text(["lot:a", "lot:b", "week:7:x"])
    run(page, "PREFIX lot: <urn:other/> SELECT ?s { GRAPH <urn:lots> { ?s ?p ?o } }")
    expect(cell(page, 0, 0)).to_have_text("urn:lots/a")


def test_a_distribution_shows_a_unit_only_if_it_is_surely_its_own(page):
    om = "http://www.ontology-of-units-of-measure.org/resource/om-2/"
    a, b = "(prob:normal(5, 1) AS ?a)", "(prob:normal(7, 1) AS ?b)"
    run(
        page, f"SELECT {a} ?u {{ VALUES ?u {{ <{om}micrometre> UNDEF <{om}inch-International> }} }}"
    )
    expect(page.locator(".distribution")).to_have_text(["5 ± 1 µm", "5 ± 1", "5 ± 1 in"])
    cell(page, 0, 0).click()
    expect(page.locator(".summary b")).to_have_text("5 ± 1 µm")
    run(page, f"SELECT {a} {b} (<{om}metre> AS ?unit) {{}}")
    expect(page.locator(".distribution")).to_have_text(["5 ± 1", "7 ± 1"])
    run(page, f"SELECT {a} {b} ('HV' AS ?b_unit) {{}}")
    expect(page.locator(".distribution")).to_have_text(["5 ± 1", "7 ± 1 HV"])


def test_markup_stays_text_everywhere(page):
    values = f"'{MARKUP}' '{MARKUP}'^^uq:gmmLiteral <javascript:alert(3)>"
    run(page, f"SELECT ?v (prob:mean(?v) AS ?m) {{ VALUES ?v {{ {values} }} }}")
    expect(cell(page, 0, 0)).to_have_text(MARKUP)
    for row, text in enumerate([MARKUP, MARKUP, "javascript:alert(3)"]):
        cell(page, row, 0).click()
        expect(page.locator(".facts pre")).to_have_text(text)
    expect(page.locator("#warnings")).to_contain_text("<img src=x")
    run(page, f"ASK {{ }} '{MARKUP}'")
    expect(page.get_by_role("alert")).to_contain_text("<img src=x")
    expect(page.locator("main, #panel").locator("img[src=x], script, a")).to_have_count(0)


def test_csv_has_moments_and_no_formula(page):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", " \t=1", "a;=1", 'a\n"=1', "é, - fine"]
    values = " ".join(
        [*map(json.dumps, texts), "-1.5", "'-A1'^^<http://www.w3.org/2001/XMLSchema#double>"]
    )
    run(page, f"SELECT ?v (prob:normal(-2, 3) AS ?d) {{ VALUES ?v {{ {values} }} }}")
    content = download(page, "CSV")
    assert content.startswith(b"\xef\xbb\xbf")
    header, *rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    assert header == ["v", "d", "d mean", "d sd"]
    safe = ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "' \t'=1", "a;'=1", "a\n'\"=1", "é, - fine"]
    assert [row[0] for row in rows] == [*safe, "-1.5", "'-A1"]
    assert {(json.loads(row[1])["means"][0][0], *row[2:]) for row in rows} == {(-2, "-2", "3")}

    exact = json.loads(download(page, "JSON"))["results"]["bindings"]
    assert [row["v"]["value"] for row in exact[: len(texts)]] == texts


# Keyboard, theme and width


def test_the_keyboard_leads_from_the_editor_to_a_plot_and_back(page):
    run(page, "SELECT ?m (prob:normal(?m, 1) AS ?d) { VALUES ?m { 1 2 } }")
    for key in ["Tab"] * 4 + ["ArrowDown", "ArrowRight", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator(".summary b")).to_have_text("2 ± 1")
    expect(page.get_by_role("slider")).to_be_attached()
    for key in ("Tab", "Tab"):
        page.keyboard.press(key)
    expect(page.get_by_role("slider")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator("#panel")).to_be_hidden()
    expect(page.get_by_role("grid")).to_be_focused()


def test_the_theme_follows_the_system_until_it_is_switched(page):
    body, white = page.locator("body"), "rgb(255, 255, 255)"
    expect(body).to_have_css("background-color", white)
    page.emulate_media(color_scheme="dark")
    expect(body).not_to_have_css("background-color", white)
    page.locator("#theme").click()
    expect(body).to_have_css("background-color", white)


def test_all_fits_a_narrow_screen(page):
    page.set_viewport_size({"width": 360, "height": 720})
    for control in page.locator("#masthead, .toolbar").locator("button:visible, select").all():
        expect(control).to_be_in_viewport(ratio=0.99)
    open_literal(page, gaussian([0], [1]))
    expect(page.locator(".curves")).to_be_in_viewport(ratio=0.99)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
