"""A timestamp authority that `openssl ts` plays in a temporary folder."""

import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

SETTINGS = """
[req]
distinguished_name = name
[name]
[root]
basicConstraints = critical, CA:true
keyUsage = keyCertSign
[stamping]
extendedKeyUsage = critical, timeStamping
[tsa]
default_tsa = made_up
[made_up]
serial = serial
signer_cert = tsa.pem
signer_key = tsa.key
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha256
ess_cert_id_alg = {}
"""


class Authority:
    def __init__(self, openssl, folder, key, ess):
        self.program, self.folder, self.root = openssl, folder, folder / "root.pem"
        (folder / "settings").write_text(SETTINGS.format(ess), "utf-8")
        new = f"req -config settings -x509 -nodes -days 2 -newkey {key}"
        self.openssl(f"{new} -keyout root.key -out root.pem -subj /CN=made-up-root -extensions root")
        issuer = "-CA root.pem -CAkey root.key"
        self.openssl(
            f"{new} -keyout tsa.key -out tsa.pem -subj /CN=made-up-tsa -extensions stamping {issuer}"
        )

    def openssl(self, command):
        arguments = [self.program, *command.split()]
        return subprocess.run(arguments, cwd=self.folder, check=True, capture_output=True).stdout

    def answer(self, query):
        (self.folder / "query").write_bytes(query)
        return self.openssl("ts -reply -config settings -queryfile query")


@contextmanager
def serving(answer, monkeypatch):
    """Gives the URL of a server of our own on loopback, and the paths that it was asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            asked.append(self.path)
            status, body = answer(self.rfile.read(int(self.headers.get("Content-Length", 0))))
            self.send_response(status)
            self.send_header("Location", "/moved")
            self.end_headers()
            self.wfile.write(body)

        def do_GET(self):
            self.do_POST()

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/tsr", asked
        finally:
            server.shutdown()
