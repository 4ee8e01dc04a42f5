"""A proxy on loopback between a client and the real service, which spoils the requests that it is told to."""

import threading
import time
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx


class FaultyProxy(ThreadingHTTPServer):
    """`faults` lists what befalls the next requests, by their method or the last word of their path."""

    def __init__(self, service_url):
        super().__init__(("127.0.0.1", 0), _Exchange)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.service = httpx.Client(base_url=service_url, trust_env=False, verify=False, timeout=90)
        self.faults = defaultdict(list)
        self.arrivals = defaultdict(list)
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.service.close()


class _Exchange(BaseHTTPRequestHandler):
    def handle_request(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        kind = self.path.partition("?")[0].rpartition("/")[2] if self.command == "GET" else self.command
        self.server.arrivals[kind].append(time.monotonic())
        faults = self.server.faults[kind]
        (faults.pop(0) if faults else pass_on)(self)

    do_GET = do_POST = do_DELETE = handle_request  # noqa: N815

    def forward(self):
        headers = {name: value for name, value in self.headers.items() if name != "Host"}
        return self.server.service.request(self.command, self.path, headers=headers, content=self.body)

    def answer(self, status, body, headers=None, cut_at=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:cut_at])

    def log_message(self, *_):
        pass


def pass_on(exchange):
    answer = exchange.forward()
    exchange.answer(answer.status_code, answer.content)


def lose_answer(exchange):
    exchange.forward()


def refuse(status, headers=None):
    return lambda exchange: exchange.answer(status, b"<html>Not from Kinseek</html>", headers)


def cut_after(count, change=bytes):
    def fault(exchange):
        answer = exchange.forward()
        exchange.answer(answer.status_code, change(answer.content), cut_at=count)

    return fault
