"""Koha and FOLIO."""

import json
import re
from urllib.parse import parse_qsl

from tests.support.http_vendor import NO_PAGE, PATRON, SECRET, Vendor, basic


class Koha(Vendor):
    settings = {"client_id": "onshelf", "client_secret": SECRET}
    token_path = "/api/v1/oauth/token"
    embeds = {"+strings", "_status", "transfer", "first_hold", "checkout"}
    is_public = True

    def sign_in(self, request):
        if dict(parse_qsl(request.body.decode())) != {"grant_type": "client_credentials", **self.settings}:
            return 403, {"error": "unauthorized_client"}
        return 200, {"access_token": self.new_token(), "token_type": "Bearer", "expires_in": self.lifetime}

    def look_up(self, request):
        if not (route := re.fullmatch(r"/api/v1(/public)?/biblios/([^/]+)/items", request.path)):
            return NO_PAGE
        credentials = request.headers["Authorization"]
        if not (
            self.is_public if route[1] else self.is_valid(credentials) or credentials == basic("u", SECRET)
        ):
            return 401, {"error": "Authentication failure."}
        embeds = set(filter(None, request.headers.get("x-koha-embed", "").split(",")))
        if embeds - ({"+strings"} if route[1] else self.embeds):
            return 400, {"error": "Embedding objects is not allowed on this endpoint."}
        if not route[2].isdigit():
            return 400, {"errors": [{"message": "Expected integer - got string.", "path": "/biblio_id"}]}
        if route[2] not in self.records:
            return 404, {"error": "Object not found."}
        items = [item for item in self.records[route[2]] if not (route[1] and item.suppressed)]
        size, page = int(request.query.get("_per_page", 20)), int(request.query.get("_page", 1))
        rows = [
            {
                "item_id": int(item.id),
                "external_id": item.barcode,
                "holding_library_id": "MAIN",
                "location": item.location_code,
                "checked_out_date": item.due and str(item.due),
                "lost_status": 0,
                "holds_count": 99,
                "internal_notes": PATRON,
            }
            | ({"_status": ["checked_out" if item.due else "available"]} if "_status" in embeds else {})
            for item in items[(page - 1) * size : page * size]
        ]
        return 200, rows, {"X-Total-Count": len(items)}


class Folio(Vendor):
    settings = {"tenant": "diku", "user": "u", "password": SECRET}
    token_path = "/authn/login-with-expiry"

    def sign_in(self, request):
        if request.headers["X-Okapi-Tenant"] != "diku" or json.loads(request.body) != {
            "username": "u",
            "password": SECRET,
        }:
            return 422, {"errors": [{"message": "Password does not match"}]}
        cookies = {
            "Set-Cookie": "folioRefreshToken=r; Max-Age=604800; Path=/authn; Secure",
            "set-cookie": f"folioAccessToken={self.new_token()}; Max-Age={self.lifetime}; Secure",
        }
        return 201, {"accessTokenExpiration": "2031-01-01T00:00:00Z"}, cookies

    def look_up(self, request):
        if (request.method, request.path) != ("POST", "/rtac-batch"):
            return NO_PAGE
        if not self.is_valid(request.headers.get("Cookie", "").removeprefix("folioAccessToken=")):
            return 401, "Invalid token"
        asked = json.loads(request.body)
        if set(asked) != {"instanceIds", "fullPeriodicals"} or request.headers["X-Okapi-Tenant"] != "diku":
            return 422, "Unrecognized field"
        return self.instances(asked["instanceIds"])

    def instances(self, ids):
        def rows(items):
            return [
                {
                    "id": item.id,
                    "barcode": item.barcode,
                    "location": item.location_code,
                    "status": "Checked out" if item.due else "Available",
                    "dueDate": item.due and f"{item.due}T23:59:59.000+00:00",
                    "suppressFromDiscovery": item.suppressed,
                }
                for item in items
            ] or [{"id": "holdings-1", "location": "Stacks", "status": "Multi"}]

        unknown = [each for each in ids if each not in self.records]
        return 200, {
            "holdings": [
                {"instanceId": i, "holdings": rows(self.records[i])}
                for i in reversed(ids)
                if i in self.records
            ],
            "errors": [
                {"code": "404", "message": f"Instance {each} can not be retrieved"} for each in unknown
            ],
        }


class FolioEdge(Folio):
    settings = {"type": "folio", "api_key": SECRET}

    def look_up(self, request):
        if request.path != "/rtac" or request.query.get("fullPeriodicals") != "true":
            return NO_PAGE
        if request.headers["Accept"] != "application/json":
            return 200, "<instances/>"
        if request.headers["Authorization"] != SECRET:
            return 200, {"holdings": []}
        return self.instances(request.query["instanceIds"].split(","))
