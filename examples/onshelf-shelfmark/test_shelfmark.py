import json
from contextlib import contextmanager
from threading import Thread
from urllib.parse import parse_qs
from wsgiref.simple_server import make_server

from onshelf.plugin_contract import AvailabilityContract


class TestShelfmark(AvailabilityContract):
    @contextmanager
    def serve(self, records):
        def shelfmark(request, respond):
            respond("200 OK" if request.get("HTTP_X_KEY") == "open-sesame" else "403 Forbidden", [])
            copies = [
                {"record": key, "barcode": item.barcode, "state": "shelf"}
                | ({"state": "lent", "due": f"{item.due}T12:00:00Z"} if item.due else {})
                for key in parse_qs(request["QUERY_STRING"])["records"][0].split(",")
                for item in records.get(key, ())
            ]
            return [json.dumps({"copies": copies}).encode()]

        with make_server("127.0.0.1", 0, shelfmark) as server:
            Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            yield {
                "type": "shelfmark",
                "url": f"http://127.0.0.1:{server.server_port}",
                "api_key": "open-sesame",
            }
            server.shutdown()
