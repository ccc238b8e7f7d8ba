"""A SIP2 server on loopback, written from the protocol. It shares no code with the client."""

import socketserver
import threading
import time
from contextlib import nullcontext, suppress

NOW = "20261218    120000"


def signed(message):
    """A message that ends in AZ, with the digits that make its bytes add up to nothing."""
    return message + format((~sum(message) + 1) % 65536, "04X").encode()


class Sip2Server(socketserver.ThreadingTCPServer):
    """`with Sip2Server({"B1": "03", "B2": {"status": "04", "AH": "20270115    235900"}}) as server`.

    Any other barcode has the status `default`, or is unknown. An item given as bytes is sent as it is,
    and False makes the server hang up. `lookups` counts item requests, and `asked` lists their barcodes.
    Every attribute may be changed.
    """

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, items=(), *, user="u", password="p", default=None, tls=None, **changes):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.items, self.user, self.password, self.default, self.tls = (
            dict(items),
            user,
            password,
            default,
            tls,
        )
        self.encoding, self.delimiter, self.terminator = "utf-8", "|", b"\r"
        self.needs_checksums = False
        self.delay = 0
        self.garbled_replies = self.garbled_requests = 0  # how many of the next ones the line damages
        self.lookups_per_connection = None
        self.has_one_worker = False  # which leaves further connections unanswered until the first closes
        self.worker = threading.Lock()
        self.asked, self.logins, self.open, self.most_open = [], 0, 0, 0
        self.lock = threading.Lock()
        self.port = self.server_address[1]
        self.address = f"127.0.0.1:{self.port}"
        vars(self).update(changes)

    @property
    def lookups(self):
        return len(self.asked)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        server = self.server
        with server.lock:
            server.open += 1
            server.most_open = max(server.most_open, server.open)
        with (
            server.worker if server.has_one_worker else nullcontext(),
            suppress(OSError),
            self.secured() as line,
        ):
            self.converse(line)
        with server.lock:
            server.open -= 1

    def secured(self):
        tls = self.server.tls
        return tls.wrap_socket(self.request, server_side=True) if tls else self.request

    def converse(self, line):
        server = self.server
        self.is_signed_in, self.lookups = not server.user, 0
        unread = last = b""
        while self.lookups != server.lookups_per_connection:
            while server.terminator[:1] not in unread:
                if not (data := line.recv(4096)):
                    return
                unread += data
            message, _, unread = unread.partition(server.terminator[:1])
            message = message.lstrip(b"\n")
            last = last if message.startswith(b"97") else self.reply_to(message)
            if last is None:
                return
            is_garbled = server.garbled_replies > 0 and last.startswith(b"18")
            server.garbled_replies -= is_garbled
            line.sendall((b"1803" + last[4:] if is_garbled else last) + server.terminator)

    def reply_to(self, message):
        server = self.server
        has_checksum = message[-9:-7] + message[-6:-4] == b"AYAZ"
        is_garbled = server.garbled_requests > 0
        server.garbled_requests -= is_garbled
        if is_garbled or (signed(message[:-4]) != message if has_checksum else server.needs_checksums):
            return signed(b"96AZ")
        reply = self.answer(message.decode(server.encoding))
        if not isinstance(reply, str):
            return reply
        reply = reply.replace("|", server.delimiter).encode(server.encoding)
        return signed(reply + message[-9:-4]) if has_checksum else reply

    def answer(self, text):
        """None hangs up, as servers do on a terminal that has not signed in."""
        server = self.server
        fixed = {"93": 4, "17": 20}.get(text[:2], 0)
        fields = {part[:2]: part[2:] for part in text[fixed:].split(server.delimiter)}
        if text.startswith("9300"):
            server.logins += 1
            self.is_signed_in = (fields.get("CN"), fields.get("CO")) == (server.user, server.password)
            return f"94{self.is_signed_in:d}"
        if not (
            self.is_signed_in and text[:2] == "17" and text[2:10].isdigit() and {"AO", "AB"} <= set(fields)
        ):
            return None
        barcode = fields["AB"]
        server.asked.append(barcode)
        self.lookups += 1
        time.sleep(server.delay)
        item = server.items.get(barcode, server.default)
        if isinstance(item, bytes) or item is False:
            return item or None
        if item is None:
            return f"18010101{NOW}AB{barcode}|AJ|"
        tags = {"AJ": "A title", "AB": barcode} | ({"status": item} if isinstance(item, str) else item)
        status = tags.pop("status")
        return f"18{status}0001{NOW}" + "".join(f"{tag}{value}|" for tag, value in tags.items())
