"""The OpenAPI page in a browser. The `page` fixture fails a test that calls another host."""

from playwright.sync_api import expect


def test_the_api_page_needs_no_other_host_and_can_try_a_route(page):
    page.goto("/docs")
    route = page.locator("#operations-databases-list_databases")
    route.locator(".opblock-summary-control").click()
    route.get_by_role("button", name="Try it out").click()
    route.get_by_role("button", name="Execute").click()
    expect(route.locator(".live-responses-table")).to_contain_text('"example"')
