import http.client
import json
import shutil
from urllib.parse import urlsplit

import pytest
from beacon.lab import START, rounds, stored

from zerobell import InputError, beacon, protocol


@pytest.fixture(scope="module")
def address(honest):
    with beacon.serving(honest, 0) as url:
        yield url


def fetch(address, path, method="GET"):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    try:
        connection.request(method, path)
        answer = connection.getresponse()
        return answer.status, answer.read()
    finally:
        connection.close()


@pytest.mark.parametrize(
    ("route", "index"),
    [
        ("pulse/last", 6),
        ("chain/last/pulse/last", 6),
        ("chain/1/pulse/2", 2),
        ("chain/last/pulse/3", 3),
        ("pulse/time/0", 1),
        (f"pulse/time/{START + 1000}", 2),
        (f"pulse/time/{START + 2001}", 4),
        (f"pulse/time/next/{START + 1000}", 3),
        (f"pulse/time/previous/{START + 1000}", 1),
        (f"pulse/time/previous/{START + 4000}", 3),
        (f"pulse/time/previous/{10**17}", 6),
    ],
)
def test_each_route_gives_its_pulse(address, honest, route, index):
    status, body = fetch(address, f"/beacon/2.0/{route}")
    assert (status, json.loads(body)) == (200, {"pulse": stored(honest, index)})


def test_the_certificate_and_the_evidence_are_served_on_loopback(address, honest):
    assert address.startswith("http://127.0.0.1:")
    route = f"/beacon/2.0/certificate/{stored(honest, 1)['certificateId'].upper()}"
    assert fetch(address, route) == (200, (honest / "certificate.pem").read_bytes())
    for path in [*honest.glob("block-000006/*"), *honest.glob("plans/*"), *honest.glob("openings/*")]:
        assert fetch(address, f"/files/{path.relative_to(honest).as_posix()}") == (200, path.read_bytes())


def test_nothing_private_is_served_and_bad_requests_get_a_4xx(address, honest):
    private = [path.relative_to(honest).as_posix() for path in honest.glob("private/**/*")]
    assert "private/block-000007/output.bin" in private
    prefixes = ("/", "/files/", "/files/block-000001/../", "/files/plans/%2e%2e/", "/files//")
    routes = [
        *("chain/1/pulse/7", "chain/1/pulse/0", "chain/2/pulse/1", "chain/1/pulse/-1", "chain/x/pulse/1"),
        *(f"pulse/time/{'9' * 5000}", "pulse/time/1.5", "pulse/time/%00", "pulse/time/%D9%A1", "pulse"),
        *(f"pulse/time/next/{START + 7000}", f"pulse/time/previous/{START}", "certificate/00"),
    ]
    for path in [
        *(prefix + name for prefix in prefixes for name in private),
        *(f"/beacon/2.0/{route}" for route in routes),
        *("/files/block-000007/output.bin", "/files/block-000001", "/files/", "/files/%ff"),
    ]:
        status = fetch(address, path)[0]
        assert 400 <= status < 500, path
    for method in ("POST", "PUT", "DELETE"):
        assert fetch(address, "/beacon/2.0/pulse/last", method)[0] == 405


def test_a_held_block_that_is_put_in_the_open_is_still_not_served(copy):
    shutil.copytree(copy / "private" / "block-000007", copy / "block-000007")
    (link := copy / "block-000001" / "marks.json").unlink()
    link.symlink_to(copy / "private" / "place.json")
    with beacon.serving(copy, 0) as url:
        assert {fetch(url, f"/files/block-00000{name}")[0] for name in ("7/output.bin", "1/marks.json")} == {
            404
        }


def test_a_server_follows_a_growing_chain_and_is_audited_by_its_address(cli, run, tmp_path):
    run.folder.mkdir()
    rows, state = rounds(20_000), tmp_path / "state.json"
    with beacon.serving(run.folder, 0) as url:
        assert (fetch(url, "/beacon/2.0/pulse/last")[0], b"No pulse yet" in fetch(url, "/")[1]) == (404, True)
        for pulses in (1, 3):
            run(rows, pulses=pulses, publish_rounds=True)
            assert cli("beacon", "audit", url, "--state", state, "--json").json["recomputed"] == pulses
            assert fetch(url, "/")[0] == 200
        assert "Valid: pulse 4." in cli("beacon", "audit", f"{url}/beacon/2.0/pulse/last").out
        (run.folder / "block-000002" / "hash-seed.bin").unlink()
        assert cli("beacon", "audit", f"{url}/beacon/2.0/").status == 1
        assert "another --port" in cli("beacon", "serve", run.folder, "--port", url.split(":")[-1]).words
    assert cli("beacon", "audit", url).status == 2


def test_the_front_page_fits_a_wide_and_a_narrow_browser(run):
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not on the PATH")

    def each(pulse):
        run.clock.now += 3 * (pulse.index == 3)

    more = {"hash_seed": protocol.BitSource.seeded(1), "facts": {"lab": "<i>east</i>"}}
    last = run(rounds(20_000), pulses=5, each=each, **more).last
    with beacon.serving(run.folder, 0) as url, api.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        complaints = []
        page.on("console", complaints.append)
        for width in (1280, 320):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(url)
            assert page.evaluate("document.documentElement.scrollWidth") == width
            for part in page.locator("svg text, .value span").all():
                box = part.bounding_box()
                assert 0 < box["x"] < box["x"] + box["width"] < width
                assert box["height"] < 40
        assert "".join(page.locator(".value").inner_text().split()) == last.value.hex().upper()
        assert (page.locator("circle").count(), page.locator("rect").count(), complaints) == (10, 2, [])
        for words in ("Simulated", "2 periods missed before pulse 4", "<i>east</i>", f"beacon audit {url}"):
            assert words in page.inner_text("main")
        for link in page.locator("a").all():
            assert fetch(url, f"/{link.get_attribute('href')}")[0] == 200


@pytest.mark.parametrize("name", ["result.json", "block-000001/result.json"])
def test_a_folder_of_secret_bits_is_not_taken_for_a_beacon(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="no beacon"), beacon.serving(tmp_path, port=0):
        pass
