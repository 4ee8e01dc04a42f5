"""The portal's own routes, without a browser. The oracle is the public API."""

from collections import Counter

import pytest

from kinseek.core.sequences.batch import first_word
from tests.service.harness import QUERIES, Client, expect, records, refusal


def test_the_page_has_a_strict_policy_and_its_routes_are_private(http):
    for path in ("/", "/portal/files/js/main.js"):
        policy = expect(http.get(path)).headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
    assert not [path for path in http.get("/openapi.json").json()["paths"] if "portal" in path]
    expect(http.get("/portal/files/%2e%2e/app.py"), 404)


@pytest.mark.parametrize("limit", [1, 7, 1000])
def test_pages_of_queries_give_each_once_with_its_hits(http, example_search, limit):
    listed, start = [], 0
    while start is not None:
        asked = {"start": start, "limit": limit}
        page = expect(http.get(f"/portal/searches/{example_search}/queries", params=asked)).json()
        listed += page["queries"]
        start = page["next"]
    counts = Counter(row.split("\t")[0] for row in http.results(example_search).splitlines())
    assert [(first_word(query["header"]), query["hits"]) for query in listed] == list(counts.items())


def test_the_input_comes_back_as_it_was_given(http, example_search):
    assert expect(http.get(f"/portal/searches/{example_search}/input")).text == QUERIES.read_text()


def test_a_survey_leaves_no_file(service, http):
    uploads = service.data / "uploads"
    before = set(uploads.iterdir())
    assert expect(http.post("/portal/survey", files={"query": QUERIES.read_bytes()})).json()["records"] == 20
    assert "empty" in refusal(http.post("/portal/survey", files={"query": b""}), 422)
    assert set(uploads.iterdir()) <= before


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"query": len(records(QUERIES))}, "only 20 queries"),
        ({"query": 0, "ranks": "1,999"}, "The query has only"),
        ({"query": 0, "ranks": "-1"}, "ranks"),
        ({"format": "docx"}, "no format"),
    ],
)
def test_a_download_of_what_is_not_there_is_refused(http, example_search, fields, cause):
    assert cause in refusal(http.post(f"/portal/searches/{example_search}/download", data=fields), 422)


def test_nobody_sees_another_users_search(service, keyed_url, example_search):
    key = service.create_key("stranger")
    base = f"/portal/searches/{example_search}"
    with Client(keyed_url) as nobody, Client(keyed_url, key) as stranger:
        for path in (base, f"{base}/input", f"{base}/queries", f"{base}/ancestor?query=0"):
            expect(nobody.get(path), 401)
            expect(stranger.get(path), 404)
        expect(nobody.post(f"{base}/download"), 401)
        expect(nobody.post(f"{base}/download", data={"key": key}), 404)
        expect(nobody.get("/portal/searches"), 401)
        expect(nobody.get("/portal/taxa?database=example&text=a"), 401)
        expect(nobody.post("/portal/survey", files={"query": b"MKV"}), 401)
        assert stranger.get("/portal/searches").json()["searches"] == []
        assert nobody.get("/portal/setup").json()["user"] is None
