"""Large areas, the data's origin, and the faults of a computer's own set-up."""

import gzip
import json
import shutil
import ssl
import subprocess
from functools import partial

import pytest
import shapely

from ldfbrd.errors import DownloadError
from ldfbrd.osm import nominatim as client
from ldfbrd.osm.overpass import download
from ldfbrd.osm.web import WebService
from tests.servers import DATA_OF, Server, nominatim, overpass
from tests.towns import Town

SMALL, LARGE = shapely.box(9.99, 49.99, 10.01, 50.01), shapely.box(9.9, 49.9, 10.8, 50.5)


@pytest.fixture
def streets(folder, waits):
    town = Town()
    town.grid(2, 100)
    town.grid(2, 100, origin=(50_000, 50_000))
    return overpass(town.write("town.osm"))


def test_tiles_are_paced_and_a_rerun_asks_only_for_the_rest(folder, streets, waits):
    with Server(streets, [None, None, 400]) as server:
        with pytest.raises(DownloadError):
            download(LARGE, server.url, folder, with_features=False)
        assert len(download(LARGE, server.url, folder, with_features=False).ways) == 8
    queries = [r.fields["data"] for r in server.requests if "poly:" in r.fields["data"]]
    assert [queries.index(query) for query in queries] == [0, 1, 2, 2, 4]
    assert len(waits) >= len(server.requests) - 1


def test_a_large_area_that_was_cached_whole_is_not_asked_for_again(folder, streets):
    way = {"type": "way", "id": 7, "nodes": [], "tags": {"highway": "primary"}}
    key = f"highways in {shapely.to_wkt(LARGE, rounding_precision=6)}"
    with Server(streets) as server:
        WebService("Overpass", server.url, folder, "").fetch(key, lambda: [way])
        assert [w.id for w in download(LARGE, server.url, folder, with_features=False).ways] == [7]
    assert not any("poly:" in request.fields["data"] for request in server.requests)


def test_the_cache_keeps_the_date_and_the_server_and_opens_without_them(folder, streets, caplog):
    with Server(streets) as first, Server(streets) as second:
        fresh = download(SMALL, first.url, folder, with_features=False)
        assert fresh.origin.startswith(f"Overpass at 127.0.0.1, with data of {DATA_OF}, ")
        assert "another server" not in caplog.text
        assert download(SMALL, second.url, folder, with_features=False) == fresh
        assert "another server" in caplog.text
        for path in folder.glob("overpass/*.gz"):
            reply = json.loads(gzip.decompress(path.read_bytes()))["reply"]
            path.write_bytes(gzip.compress(json.dumps({"format": 1, "reply": reply}).encode()))
        old = download(SMALL, second.url, folder, with_features=False)
    assert (old.ways, second.requests) == (fresh.ways, [])
    assert old.origin.startswith("Overpass, downloaded on")


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_is_named_with_a_fix_that_works(folder, streets, monkeypatch):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out root.pem"
    )
    subprocess.run(command.split(), check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("root.pem", "key.pem")
    server = Server(streets)
    server.http.socket = context.wrap_socket(server.http.socket, server_side=True)
    url = server.url.replace("http:", "https:")
    with server:
        with pytest.raises(DownloadError, match=r"does not trust.*REQUESTS_CA_BUNDLE"):
            download(SMALL, url, folder, with_features=False)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "root.pem")
        assert len(download(SMALL, url, folder, with_features=False).ways) == 4


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_refuses_is_named(folder, waits, monkeypatch, scheme):
    # For https it is asked for a tunnel, which it does not offer.
    with Server(nominatim({})) as server, Server(nominatim({}), [407]) as proxy:
        monkeypatch.setenv(f"{scheme}_proxy", proxy.url)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        with pytest.raises(DownloadError, match=r"proxy.*HTTPS_PROXY"):
            client.search(server.url.replace("http", scheme), folder, "", q="Town")
    assert (server.requests, waits) == ([], [])


@pytest.mark.parametrize("is_earlier", [False, True])
def test_only_an_earlier_releases_cache_goes_without_the_bus_stops_that_it_lacks(
    folder, waits, caplog, monkeypatch, is_earlier
):
    town = Town()
    town.grid(2, 100)
    town.node((50, 5), highway="bus_stop")
    with Server(overpass(town.write("town.osm"))) as server:
        fetch = partial(download, SMALL, server.url, folder, with_features=False)
        with monkeypatch.context() as patch:
            if is_earlier:
                patch.setattr("ldfbrd.osm.overpass._on_foot", lambda box: "")
            fetch(land=["neighbourhoods"])
        asked = len(server.requests)
        stops = fetch(land=["stops_to_prefer", "neighbourhoods"]).parcels
    assert (len(stops), len(server.requests) - asked) == ((0, 0) if is_earlier else (1, 1))
    assert ("by an earlier release, without bus stops" in caplog.text) == is_earlier
