"""The loaders, against a server on loopback."""

import gzip
import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sklearn_dynsbm import datasets
from sklearn_dynsbm.datasets import _fetch
from sklearn_dynsbm.datasets._download import Remote

TEXT = b"1 2 1100000000\n2 3 1100700000\n"
FILE = gzip.compress(TEXT)


def serve_from(monkeypatch, port, of_content=True):
    checksum = hashlib.sha256(TEXT if of_content else FILE).hexdigest()
    remote = Remote(f"http://127.0.0.1:{port}/messages.txt.gz", checksum, of_content)
    monkeypatch.setattr(_fetch, "_FILES", {"collegemsg": remote})
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(params=[True, False], ids=["checksum of text", "checksum of file"])
def answers(request, monkeypatch):
    """The server's next answers: a status, a body, or a body and its claimed size."""
    queue = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = queue.pop(0)
            if isinstance(answer, int):
                return self.send_error(answer)
            body, size = answer if isinstance(answer, tuple) else (answer, len(answer))
            self.send_response(200)
            self.send_header("Content-Length", str(size))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        serve_from(monkeypatch, server.server_port, request.param)
        yield queue
        server.shutdown()


def fetch(folder, **options):
    return datasets.fetch_collegemsg(data_home=folder, delay=0, **options)


def test_retries_then_caches(answers, tmp_path):
    answers += [503, (FILE[:9], len(FILE)), b"other bytes", FILE]
    data = fetch(tmp_path)
    assert not answers
    assert (data.network.directed, data.network.n_edges, len(data.events)) == (
        True,
        2,
        2,
    )
    assert [path.name for path in tmp_path.rglob("*.*")] == ["messages.txt.gz"]
    assert fetch(tmp_path).network.n_edges == 2


def test_a_failed_download_leaves_nothing(answers, tmp_path):
    answers += [b"other bytes"] * 2
    with pytest.raises(OSError, match=r"2 tries.*checksum"):
        fetch(tmp_path, n_retries=1)
    assert not list(tmp_path.rglob("*.*"))
    with pytest.raises(OSError, match="is missing"):
        fetch(tmp_path, download_if_missing=False)


def test_a_download_past_the_limit_is_stopped(answers, tmp_path, monkeypatch):
    monkeypatch.setattr("sklearn_dynsbm.datasets._download._MOST_BYTES", 100)
    answers.append(b"x" * 200)
    with pytest.raises(OSError, match=r"Stopped downloading.*passed the limit"):
        fetch(tmp_path)


def test_a_damaged_copy_is_replaced(answers, tmp_path):
    path = tmp_path / "collegemsg/messages.txt.gz"
    path.parent.mkdir()
    path.write_bytes(FILE[:-3])
    with pytest.raises(OSError, match="checksum"):
        fetch(tmp_path, download_if_missing=False)
    answers.append(FILE)
    fetch(tmp_path)
    assert path.read_bytes() == FILE


def test_offline(monkeypatch, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        serve_from(monkeypatch, closed.getsockname()[1])
        with pytest.raises(OSError, match=r"offline.*save it as .*messages\.txt\.gz"):
            fetch(tmp_path)


@pytest.mark.parametrize(
    ("name", "n_nodes", "n_rows", "n_groups", "terms"),
    [
        ("hypertext2009", 113, 20_818, None, "CC BY-NC-SA"),
        ("primary_school", 242, 125_773, 11, "www.sociopatterns.org"),
        ("workplace", 92, 9_827, 5, "CC0"),
        ("collegemsg", 1_899, 59_835, None, "Panzarasa"),
    ],
)
def test_publishers_files(data_dir, name, n_nodes, n_rows, n_groups, terms):
    data = getattr(datasets, f"fetch_{name}")(
        data_home=data_dir, download_if_missing=False
    )
    assert (len(data.network.nodes), len(data.events)) == (n_nodes, n_rows)
    assert data.nodes.index.equals(data.network.nodes)
    assert n_groups is None or data.nodes.iloc[:, 0].nunique() == n_groups
    assert terms in data.DESCR
