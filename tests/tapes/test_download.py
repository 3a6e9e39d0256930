import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import pytest

from liquidity_gym.tapes.files import download

CONTENT = {
    "All Market Data.csv": b"project,finding_id,price\nRPP,1,0.4\nRPP,1,0.3\n",
    "All Study Data.csv": b"project,finding_id,replicated\nRPP,1,0\n",
}


class Handler(BaseHTTPRequestHandler):
    """The first part of the path says how to behave."""

    def do_GET(self):
        _, mood, name = unquote(self.path).split("/")
        body = CONTENT[name]
        self.send_response(404 if mood == "gone" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"cut": body[:9], "wrong": body.upper()}.get(mood, body))

    def log_message(self, *_):
        pass


@pytest.fixture
def address(tmp_path, monkeypatch):
    files = {
        ours: (own, hashlib.sha256(CONTENT[own]).hexdigest())
        for ours, (own, _) in download.FILES.items()
    }
    monkeypatch.setattr(download, "FILES", files)
    monkeypatch.setenv("LIQUIDITY_GYM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_download_is_credited_and_then_replayed_by_name(cli, address):
    assert "download replication" in cli("tape", "replication", code=2).err
    assert (
        "Michael Gordon (CC0)" in cli("download", "replication", "--source", f"{address}/good").out
    )
    assert "Maker's profit" in cli("evaluate", "--tape", "replication", "--policy", "uniform").out


@pytest.mark.parametrize(
    ("mood", "cause"),
    [("cut", "could not fetch"), ("gone", "could not fetch"), ("wrong", "SHA-256")],
)
def test_a_failed_download_keeps_nothing_and_says_how_to_do_it_by_hand(cli, address, mood, cause):
    said = cli("download", "replication", "--source", f"{address}/{mood}", code=2).err
    assert all(
        text in said for text in (cause, "All%20Market%20Data.csv", str(download.cache_folder()))
    )
    assert not list(download.cache_folder().glob("*"))


def test_the_pinned_hashes_are_those_of_the_real_files(real_tapes):
    for name, (_, digest) in download.FILES.items():
        assert (
            hashlib.sha256((real_tapes / "replication" / name).read_bytes()).hexdigest() == digest
        )
