"""`world.place`, against a server on loopback that answers as Nominatim and Overpass do."""

import json
import socket
import sys
import threading
import xml.etree.ElementTree as ET
from http.server import BaseHTTPRequestHandler, HTTPServer

import maps
import numpy as np
import pytest
import shapely
from helpers import command, scenario, town_of

import epitown

ROWS = [
    *maps.street(30),
    (100, 40, 0, {"shop": "bakery"}),
    (200, 40, 30, {"building": "school", "name": "École"}),
]
TEXT = maps.osm(ROWS, [[(x, 20) for x in range(0, 600, 50)]])


def elements():
    for item in ET.fromstring(TEXT):
        element = {"type": item.tag, "id": int(item.get("id"))}
        if item.tag == "node":
            element |= {axis: float(item.get(axis)) for axis in ("lat", "lon")}
        else:
            element["nodes"] = [int(node.get("ref")) for node in item.iter("nd")]
        yield element | (
            {"tags": tags} if (tags := {tag.get("k"): tag.get("v") for tag in item.iter("tag")}) else {}
        )


class Service(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if "status" in self.path:
            return self.answer(
                "Connected as: 1\nCurrent time: now\nAnnounced endpoint: none\nRate limit: 2\n2 slots "
                "available now.\n"
            )
        outline = maps.layer([(-500, -500, 100_000 if "Vast" in self.path else 2000, {})], 4326).geometry[0]
        west, south, east, north = outline.bounds
        found = {
            "geojson": json.loads(shapely.to_geojson(outline)),
            "boundingbox": [south, north, west, east],
        }
        found |= {"lat": south, "lon": west, "importance": 0.5, "display_name": "Testville", "place_id": 1}
        return self.answer(json.dumps([] if "Nowhere" in self.path else [found]))

    def do_POST(self):
        self.server.requests.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.answer(json.dumps({"elements": list(elements())}))

    def answer(self, text):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


def point_at(port, monkeypatch, tmp_path):
    monkeypatch.setenv("EPITOWN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(socket, "getaddrinfo", socket.getaddrinfo)  # OSMnx replaces it
    for name in ("NOMINATIM", "OVERPASS"):
        monkeypatch.setenv(f"EPITOWN_{name}_URL", f"http://127.0.0.1:{port}/")


@pytest.fixture
def requests(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Service) as server:
        server.requests = []
        point_at(server.server_port, monkeypatch, tmp_path)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.requests
        server.shutdown()


def errands_in(**world):
    return town_of(scenario(100, world=world, mobility={"kind": "errands"})).world


def test_a_place_is_downloaded_once_and_gives_the_town_of_the_same_map_as_a_file(requests, tmp_path):
    world = errands_in(place="Testville, Delaware")
    assert "Testville" in requests[0] and "building" in requests[-1] and "highway" in requests[-1]
    (tmp_path / "town.osm").write_text(TEXT, encoding="utf-8")
    from_file = errands_in(map=tmp_path / "town.osm")
    assert all(
        np.allclose(ours, theirs, atol=0.05)
        for ours, theirs in zip(world.places, from_file.places, strict=True)
    )
    assert (
        world.metadata.title == "Testville, Delaware"
        and world.metadata.names == ["École"]
        and "OpenStreetMap" in world.metadata.credit
    )
    assert "Errands go by distance along the streets." in world.metadata.notes
    requests.clear()
    errands_in(place="testville,  Delaware", seed=5)
    assert requests == []


@pytest.mark.parametrize(
    ("place", "message"), [("Nowhere", 'no town for "Nowhere"'), ("Vast", "the limit is 3,000")]
)
def test_a_place_that_is_unknown_or_too_large_is_refused_and_nothing_is_kept(
    requests, tmp_path, place, message
):
    with pytest.raises(epitown.InputError, match=message):
        errands_in(place=place)
    assert len(requests) == 1 and not list(tmp_path.rglob("*.parquet"))


def test_offline_it_says_how_to_give_a_file_instead(monkeypatch, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        point_at(silent.getsockname()[1], monkeypatch, tmp_path)
        (tmp_path / "dover.toml").write_text('world.place = "Dover, Delaware"')
        done = command("run", tmp_path / "dover.toml", "--out", tmp_path / "out")
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "dover.toml: world.place" in done.stderr and "world.map" in done.stderr


def test_without_osmnx_it_says_how_to_install_it(requests, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmnx", None)
    with pytest.raises(epitown.InputError, match="pip install osmnx"):
        errands_in(place="Testville")
