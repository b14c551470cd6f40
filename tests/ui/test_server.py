"""Who may reach the app's server, and how it starts and stops."""

import http.client
import signal
import socket
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

import macrochem as mc
from macrochem.app import serve

from .servers import PATIENCE, running


def get(server, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(server.address).netloc, timeout=120)
    try:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.getheader("Location", ""), response.read().decode()
    finally:
        connection.close()


def test_only_a_local_visitor_with_the_token_gets_in_and_ctrl_c_leaves_nothing(tmp_path):
    code = "import webbrowser; webbrowser.open = print; from macrochem.app import serve; serve(port=0)"
    (home := tmp_path / "home").mkdir()
    with running(["-u", "-c", code], tmp_path, {"HOME": str(home), "USERPROFILE": str(home)}) as server:
        process, token = psutil.Process(server.process.pid), f"?token={server.token}"
        # A confined browser reads only the home folder's visible files, and others must not read this one.
        deadline = time.monotonic() + PATIENCE
        while "file://" not in server.log.read_text():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        (way_in,) = home.glob("[!.]*.html")
        assert way_in.as_uri() in server.log.read_text() and server.token in way_in.read_text()
        assert sys.platform == "win32" or way_in.stat().st_mode & 0o077 == 0
        assert [c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"] == ["127.0.0.1"]
        for path in ("/", "/?token=wrong"):
            status, location, _ = get(server, path)
            assert (status, get(server, location)[0]) == (302, 403)
        assert get(server, f"/{token}", Host="elsewhere.invalid")[0] == 403
        assert get(server, "/voila/files/study.json")[0] == 403
        assert process.children() == []

        status, _, body = get(server, f"/{token}")
        assert status == 200
        assert "application/vnd.jupyter.widget-view+json" in body
        assert not way_in.exists()
        (kernel,) = process.children()
        folder = Path(kernel.cwd())
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
        assert not kernel.is_running()
        assert not folder.exists()
        assert "Traceback" not in server.log.read_text()


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(mc.InputError, match="it is in use"):
        serve(port=taken.getsockname()[1], open_browser=False)


def test_an_impossible_port_is_explained():
    with pytest.raises(mc.InputError, match="port: 70000"):
        serve(port=70000, open_browser=False)
