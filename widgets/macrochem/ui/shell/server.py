"""Voilà, set up to serve one notebook to one person on this machine."""

from __future__ import annotations

import asyncio
import errno
import html
import logging
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop, PeriodicCallback
from tornado.netutil import bind_sockets
from tornado.web import RequestHandler
from traitlets.config import Config
from voila.app import Voila

from macrochem.errors import InputError

HOST = "127.0.0.1"
USUAL_PORT, PORTS_TRIED = 8866, 20
WAKE_MILLISECONDS = 500
# Voilà's own template takes an icon font from another site. The app uses no icons.
_TEMPLATE = """{%- extends "voila/templates/lab/index.html.j2" -%}
{%- import "spinner.macro.html.j2" as spinner -%}
{%- block notebook_css -%}
{{ resources.include_js("static/voila-style.js") }}
{{ spinner.css() }}
{{ super.super() }}
<style>body.jp-Notebook { padding: 0 !important; } .jp-Cell { padding: 0 !important; }</style>
{%- endblock notebook_css -%}
"""
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; frame-ancestors 'none'"
_LONGEST_SOCKET_PATH = 100
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _ThisPython(KernelSpecManager):
    """A registered kernel may be missing, or belong to an environment that lacks macrochem."""

    def find_kernel_specs(self) -> dict[str, str]:
        return {"python3": ""}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=argv, display_name="Python", language="python")


class _NoLogin(RequestHandler):
    def get(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish("Open the whole address that macrochem app printed, with its token.")


class _Server(Voila):
    template_paths: list[str]
    folder: Path
    sockets: list[socket.socket]
    way_in: Path | None = None  # The file that leads the browser here, until it has come.

    def remove_way_in(self) -> None:
        if self.way_in is not None:
            with suppress(OSError):
                self.way_in.unlink()

    def init_handlers(self) -> list[Any]:
        return [(r"/login", _NoLogin), *super().init_handlers()]

    def init_settings(self) -> dict[str, Any]:
        self.template_paths = [str(self.folder / "template"), *self.template_paths]
        # A socket file in a private folder keeps other users from listening to the kernel, as they could on a port.
        longest = Path(self.connection_dir) / f"kernel-{'0' * 36}-ipc-1"
        if os.name == "posix" and len(os.fsencode(longest)) <= _LONGEST_SOCKET_PATH:
            self.config.KernelManager.transport = "ipc"
        return dict(super().init_settings())

    def listen(self) -> None:
        self.ioloop, loop = IOLoop.current(), asyncio.get_event_loop()
        server = HTTPServer(self.app)
        server.add_sockets(self.sockets)
        address = f"http://{HOST}:{self.port}/?token={self.token}"
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(self.ioloop.stop))
        print(f"The app is at {address}\nPress Ctrl-C to stop it.", flush=True)
        if self.open_browser:
            self.way_in = _way_in(address, self.folder)
            threading.Thread(target=webbrowser.open, args=[self.way_in.as_uri()], daemon=True).start()
        # On Windows a signal does not wake a loop that waits for sockets, so the loop must wake by itself.
        waker = PeriodicCallback(lambda: None, WAKE_MILLISECONDS)
        waker.start()
        try:
            self.ioloop.start()
        finally:
            # A second Ctrl-C would leave kernels running.
            for number in _STOP_SIGNALS:
                signal.signal(number, signal.SIG_IGN)
            self.remove_way_in()
            waker.stop()
            server.stop()
            self.ioloop.run_sync(lambda: self.kernel_manager.shutdown_all(now=True))


def serve_code(code: str, folder: Path, port: int | None, open_browser: bool) -> None:
    """Show each visitor what `code` displays, run in `folder`, until Ctrl-C. `folder` must be private."""
    if threading.current_thread() is not threading.main_thread() or _loop_is_running():
        raise InputError("The app's server runs from a terminal: macrochem app. In a notebook, show App() instead.")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata={"title": "macrochem"})
    nbformat.write(notebook, folder / "macrochem.ipynb")
    (folder / "template").mkdir()
    (folder / "template" / "index.html.j2").write_text(_TEMPLATE, encoding="utf-8")

    def welcome(request: RequestHandler, notebook: object, cwd: str) -> None:
        server.remove_way_in()
        # A closing page needs a cookie to stop its kernel, and reading this token is what sets it.
        _ = request.xsrf_token

    sockets = _bind(port)
    config = Config()
    config.VoilaConfiguration.kernel_spec_manager_class = _ThisPython
    config.VoilaConfiguration.allow_template_override = "NO"
    config.VoilaConfiguration.file_allowlist = []
    config.VoilaConfiguration.prelaunch_hook = welcome
    # Each visit starts a kernel, and a browser that crashes never says that it has left.
    config.MappingKernelManager.cull_idle_timeout = 3600
    server = _Server(
        config=config,
        config_file_paths=[],
        notebook_path=str(folder / "macrochem.ipynb"),
        connection_dir_root=str(folder),
        port=sockets[0].getsockname()[1],
        token=secrets.token_hex(24),
        open_browser=open_browser,
        log_level=logging.ERROR,
        # Refusing other host names stops a web page that points its own name at this machine.
        tornado_settings={"allow_remote_access": False, "headers": {"Content-Security-Policy": _POLICY}},
    )
    server.folder, server.sockets = folder, sockets
    handlers = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
    logging.getLogger("tornado").setLevel(logging.ERROR)
    try:
        server.initialize([])
        server.start()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for listener in sockets:
            listener.close()


def _way_in(address: str, private: Path) -> Path:
    """A page that leads to `address`, and that only this user can read. Others could read a browser's command line.

    It lies openly in the home folder, because a confined browser, such as Ubuntu's, reads neither the temporary
    folder nor hidden ones. Where the home folder cannot be written, it lies in `private`.
    """
    try:
        handle, path = tempfile.mkstemp(".html", "macrochem-open-", Path.home())
    except (OSError, RuntimeError):
        handle, path = tempfile.mkstemp(".html", "macrochem-open-", private)
    with os.fdopen(handle, "w", encoding="utf-8") as page:
        page.write(f'<meta http-equiv="refresh" content="0;url={html.escape(address)}">')
    return Path(path)


def _loop_is_running() -> bool:
    try:
        return asyncio.get_running_loop().is_running()
    except RuntimeError:
        return False


def _bind(port: int | None) -> list[socket.socket]:
    for candidate in [*range(USUAL_PORT, USUAL_PORT + PORTS_TRIED), 0] if port is None else [port]:
        try:
            return bind_sockets(candidate, HOST)
        except OSError as error:
            reason = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
    raise InputError(f"port {candidate} cannot be opened: {reason}. Choose another, or leave the port out.")
