import math
import re
from contextlib import closing

import numpy as np
import pytest
from scipy import stats

from pyprobsparql.functions.table import functions
from pyprobsparql.server import create_app
from tests.workbench.actions import gaussian, literal

STANDARD = gaussian([0], [1])
ILL_FORMED = literal("gmm", K=2, d=1, weights=[0.3, 0.3], means=[0, 1], covariances=[1, 1])


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with closing(create_app(token="", state=tmp_path_factory.mktemp("state"))) as app:
        yield app.test_client()


def ask(client, route, *literals, **parameters):
    response = client.post(f"/-/{route}", json={"literals": literals, **parameters})
    assert response.status_code == 200, response.text
    return response.json


def test_the_page_allows_no_inline_or_foreign_script(client):
    policies = [client.get("/").headers["Content-Security-Policy"] for _ in range(2)]
    assert policies[0] != policies[1]
    assert re.match(r"default-src 'none'; script-src 'self' 'nonce-[\w-]{32,}';", policies[0])
    assert "frame-ancestors 'none'; require-trusted-types-for 'script'" in policies[0]


def test_only_the_pages_own_files_are_served(client):
    with client.get("/-/static/vendor/@codemirror/view/index.js") as script:
        assert (script.mimetype, script.cache_control.no_cache) == ("text/javascript", True)
    assert client.get("/-/static/../page.py").status_code == 404


def test_the_editor_is_told_of_every_function(client):
    assert [each["name"] for each in client.get("/-/setup").json["functions"]] == list(functions())


@pytest.mark.parametrize(
    ("options", "headers", "expected"),
    [
        ({}, {}, {"writesRefused"}),
        ({"update": True}, {}, set()),
        ({"update": True}, {"X-Forwarded-For": "127.0.0.2"}, {"writesRefused"}),
        ({"update": True, "token": "sesame"}, {}, {"needsToken"}),
    ],
)
def test_the_page_learns_whether_it_may_write(tmp_path, options, headers, expected):
    with closing(create_app(state=tmp_path, **{"token": "", **options})) as app:
        reply = app.test_client().get("/-/setup", headers=headers)
    assert reply.json.keys() & {"writesRefused", "needsToken"} == expected
    assert "sesame" not in reply.text


def test_a_server_with_no_query_endpoint_offers_no_dataset(tmp_path):
    config = tmp_path / "config.ttl"
    config.write_text("""
        PREFIX f: <http://jena.apache.org/fuseki#>
        [] a f:Service ; f:name "inbox" ; f:endpoint [ f:operation f:update ] ;
            f:dataset [ a <http://jena.hpl.hp.com/2005/11/Assembler#MemoryDataset> ] .""")
    with closing(create_app(config=config, state=tmp_path, update=True)) as app:
        assert app.test_client().get("/-/setup").json["datasets"] == []


def test_an_ill_formed_literal_gives_its_reason_and_spares_the_others(client):
    bad, good = ask(client, "sketches", ILL_FORMED, gaussian([9.81], [0.0016]))
    assert bad == {"error": "weights sum to 0.6, not 1", "illFormed": True}
    assert (good["summary"], good["family"]) == ("9.81 ± 0.04", "Gaussian")


def test_a_curve_is_the_marginal_of_the_chosen_axis(client):
    (curve,) = ask(client, "curves", gaussian([0, 5], [1, 4]), axis=1)
    law = stats.norm(5, 2)
    np.testing.assert_allclose(curve["density"], law.pdf(curve["x"]), rtol=1e-9)
    np.testing.assert_allclose(curve["cdf"], law.cdf(curve["x"]), rtol=1e-9)
    np.testing.assert_allclose(curve["quantiles"], law.ppf([0.05, 0.5, 0.95]), rtol=1e-9)


def test_a_far_tail_keeps_its_digits(client):
    (tails,) = ask(client, "probabilities", STANDARD, axis=0, threshold=10)
    assert tails == {"below": 1, "above": pytest.approx(stats.norm.sf(10), rel=1e-9, abs=0)}


def test_a_heat_map_has_its_axes_in_the_order_asked_for(client):
    (grid,) = ask(client, "surfaces", gaussian([0, 5, 9], [1, 4, 9]), across=2, up=0)
    x, y = (np.convolve(grid[axis], [0.5, 0.5], "valid") for axis in "xy")
    expected = np.outer(stats.norm(9, 3).pdf(x), stats.norm.pdf(y))
    np.testing.assert_allclose(grid["density"], expected, rtol=1e-9)
    assert grid["mean"] == [9, 0]


@pytest.mark.parametrize(("factor", "zoomed"), [(1, False), (1000, True)])
def test_a_triangle_holds_two_shares_and_the_rest(client, factor, zoomed):
    alphas = [factor * alpha for alpha in (2, 3, 4, 5)]
    (triangle,) = ask(client, "surfaces", literal("dirichlet", alphas=alphas), across=3, up=0)
    law = stats.dirichlet([5 * factor, 2 * factor, 7 * factor])
    floor, density = np.array(triangle["floor"]), np.array(triangle["density"])
    size, cells = 1 - floor.sum(), len(density)
    assert (size < 0.1) == zoomed
    across, up = (np.indices(density.shape) + 0.5) / cells
    weights = np.stack([1 - across - up / 2, across - up / 2, up])
    inside = weights.min(axis=0) > 0.01
    expected = law.pdf(floor[:, None] + size * weights[:, inside])
    np.testing.assert_allclose(density[inside], expected, rtol=1e-9)
    assert density[inside].sum() * (size / cells) ** 2 > 0.99


def test_each_pair_has_a_divergence_or_a_reason(client):
    halves = [literal("histogram", edges=[lo, lo + 2], weights=[1]) for lo in (0, 1)]
    first, second, third = ask(client, "divergences", *halves, gaussian([0, 0], [1, 1]))
    assert first["jsd"] == pytest.approx(math.log(2) / 2)
    assert "dimensions" in second["error"]
    assert third == second


def test_moments_keep_their_places_among_other_families_and_failures(client):
    beta, text = literal("beta", alpha=1, beta=1), {"datatype": "urn:text", "value": "?"}
    assert ask(client, "moments", ILL_FORMED, beta, gaussian([1, 2], [9, 4]), text, STANDARD) == [
        {},
        {"mean": [0.5], "sd": [pytest.approx(12**-0.5)]},
        {"mean": [1, 2], "sd": [3, 2]},
        {},
        {"mean": [0], "sd": [1]},
    ]


@pytest.mark.parametrize(
    ("route", "body", "reason"),
    [
        ("sketches", [], "literals is not a list"),
        ("sketches", {"literals": [{"datatype": "a", "value": 1}]}, "literals is not a list"),
        ("sketches", {"literals": [STANDARD] * 65}, "one request takes 64"),
        ("divergences", {"literals": [STANDARD] * 7}, "one request takes 6"),
        ("curves", {"literals": [STANDARD], "axis": -1}, "axis is not"),
        ("surfaces", {"literals": [STANDARD], "across": 0}, "up is not"),
        ("probabilities", {"literals": [], "axis": 0, "threshold": "1"}, "threshold is not"),
    ],
)
def test_a_bad_request_names_its_fault(client, route, body, reason):
    response = client.post(f"/-/{route}", json=body)
    assert response.status_code == 400
    assert reason in response.text


def test_plots_stand_behind_the_guards_and_limits_of_a_query(tmp_path):
    body = {"literals": [STANDARD]}
    with closing(create_app(state=tmp_path, max_query=300, workers=1, queue=0)) as app:
        post = app.test_client().post
        assert post("/-/sketches", json=body).status_code == 200
        assert post("/-/sketches", json={"literals": [STANDARD] * 3}).status_code == 413
        assert post("/-/sketches", data="{}", content_type="text/plain").status_code == 415
        for header in ({"Origin": "https://example.org"}, {"Host": "example.org"}):
            assert post("/-/sketches", json=body, headers=header).status_code == 403
        occupy = app.site.admission.run
        refused = occupy(lambda _: post("/-/sketches", json=body), lambda: False, patience=1)
        assert refused.status_code == 503


def test_a_plot_stops_at_the_timeout(tmp_path):
    k = 10_000
    spread = {"means": [[i, i] for i in range(k)], "covariances": [1] * k}
    slow = literal("gmm", K=k, d=2, weights=[1 / k] * k, **spread)
    with closing(create_app(state=tmp_path, timeout=0.01)) as app:
        body = {"literals": [slow], "across": 0, "up": 1}
        response = app.test_client().post("/-/surfaces", json=body)
    assert (response.status_code, response.text) == (503, "the query timed out after 0.01 s\n")
