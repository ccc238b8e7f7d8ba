"""A circulation system that says at once, over SIP2, that any item is available: `python sip2.py PORT`."""

import asyncio
import re
import sys


class Sip2Responder(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport
        self._unread = b""

    def data_received(self, data: bytes) -> None:
        *requests, self._unread = (self._unread + data).split(b"\r")
        for request in requests:
            (barcode,) = re.findall(rb"\|AB([^|]*)", request)
            self._transport.write(b"18030001%bAB%b|AJA title|\r" % (request[2:20], barcode))


async def serve(port: int) -> None:
    server = await asyncio.get_running_loop().create_server(Sip2Responder, "127.0.0.1", port)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
