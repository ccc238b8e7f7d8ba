"""Koha and FOLIO."""

import json
import re
from urllib.parse import parse_qsl

from tests.support.http_vendor import NO_PAGE, PATRON, SECRET, Vendor, basic

UUID = "[0-9a-f]{8}-[0-9a-f]{4}-[1-5][0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}"


class Koha(Vendor):
    settings = {"client_id": "onshelf", "client_secret": SECRET}
    token_path = "/api/v1/oauth/token"
    embeds = {"+strings", "_status", "transfer", "first_hold", "checkout"}
    is_public = True
    hosts = {}  # an analytic's host record, whose items only the staff route adds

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
        listed = [route[2], *([] if route[1] or route[2] not in self.hosts else [self.hosts[route[2]]])]
        items = [(bib, i) for bib in listed for i in self.records[bib] if not (route[1] and i.suppressed)]
        size, page = int(request.query.get("_per_page", 20)), int(request.query.get("_page", 1))
        rows = [
            {
                "item_id": int(item.id),
                "external_id": item.barcode,
                "biblio_id": int(bib),
                "home_library_id": item.owner_code or "MAIN",
                "holding_library_id": item.library_code or item.owner_code or "MAIN",
                "location": item.location_code,
                "checked_out_date": item.due and str(item.due),
                "lost_status": 0,
                "holds_count": 99,
                "internal_notes": PATRON,
            }
            | ({"_status": ["checked_out" if item.due else "available"]} if "_status" in embeds else {})
            for bib, item in items[(page - 1) * size : page * size]
        ]
        return 200, rows, {"X-Total-Count": len(items)}


class Folio(Vendor):
    settings = {"tenant": "diku", "user": "u", "password": SECRET}
    token_path = "/authn/login-with-expiry"
    checks_ids = False  # FOLIO always does, but most tests give all vendors the same short ids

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
        if self.checks_ids and not all(re.fullmatch(UUID, each) for each in ids):
            return 422, {"errors": [{"message": "must match the pattern"}]}

        def row(item):
            return {
                "id": item.id,
                "barcode": item.barcode,
                "location": item.location_code,
                "library": {"name": item.owner_code},
                "materialType": {"name": item.item_type},
                "permanentLoanType": item.loan_type,
                "status": "Checked out" if item.due else "Available",
                "suppressFromDiscovery": item.suppressed,
            } | ({"dueDate": f"{item.due}T23:59:59.000+00:00"} if item.due else {})

        known = [each for each in reversed(ids) if each in self.records]
        messages = [f"Instance {each} can not be retrieved" for each in ids if each not in known]
        messages += [f"Holdings not found for instance {each}" for each in known if not self.records[each]]
        return 200, {
            "holdings": [{"instanceId": i, "holdings": list(map(row, self.records[i]))} for i in known],
            "errors": [{"code": "404", "message": message} for message in messages],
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
