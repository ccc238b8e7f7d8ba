"""Stand-ins for vendors' HTTP interfaces, written from their documents and not from the adapters."""

import hmac
import json
import re
import time
from base64 import b64encode
from email.utils import parsedate_to_datetime
from urllib.parse import parse_qsl, quote

from lxml import etree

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


class Alma(Vendor):
    settings = {"api_key": SECRET}
    remaining = 100_000

    @staticmethod
    def error(status, code):
        return status, {
            "errorsExist": True,
            "errorList": {"error": [{"errorCode": code, "errorMessage": SECRET}]},
        }

    def look_up(self, request):
        if not (route := re.fullmatch(r"/almaws/v1/bibs/([^/]+)/holdings/ALL/items", request.path)):
            return NO_PAGE
        if request.headers["Authorization"] != f"apikey {SECRET}":
            return self.error(400, "UNAUTHORIZED")
        if self.remaining == 0:
            return self.error(429, "DAILY_THRESHOLD")
        self.remaining -= 1
        if route[1] not in self.records:
            return self.error(400, "402203" if route[1].isdigit() else "402204")
        items = self.records[route[1]]
        limit, offset = min(100, int(request.query.get("limit", 10))), int(request.query.get("offset", 0))
        rows = [
            {
                "holding_data": {
                    "in_temp_location": False,
                    "holding_suppress_from_discovery": str(item.suppressed).lower(),
                },
                "item_data": {
                    "pid": item.id,
                    "barcode": item.barcode,
                    "location": {"value": item.location_code, "desc": None},
                    "base_status": {"value": "0" if item.due else "1"},
                    "process_type": {"value": "LOAN" if item.due else ""},
                    "due_date": item.due
                    and request.query.get("expand") == "due_date"
                    and f"{item.due}T22:00:00Z",
                    "internal_note_1": PATRON,
                },
            }
            for item in items[offset : offset + limit]
        ]
        body = {"total_record_count": len(items)} | ({"item": rows} if rows else {})
        return 200, body, {"X-Exl-Api-Remaining": self.remaining}


class Sierra(Vendor):
    settings = {"client_id": "key", "client_secret": SECRET}
    token_path = "/iii/sierra-api/v6/token"
    most = 2000

    def sign_in(self, request):
        if (request.headers["Authorization"], request.body) != (
            basic("key", SECRET),
            b"grant_type=client_credentials",
        ):
            return 401, {"code": 113, "httpStatus": 401, "name": "Unauthorized"}
        return 200, {"access_token": self.new_token(), "expires_in": self.lifetime}

    def look_up(self, request):
        if request.path != "/iii/sierra-api/v6/items":
            return NO_PAGE
        if not self.is_valid(request.headers["Authorization"]):
            return 401, {"code": 123, "httpStatus": 401, "name": "Unauthorized"}
        if not all(map(str.isdigit, bibs := request.query["bibIds"].split(","))):
            return 400, {"code": 108, "httpStatus": 400, "name": "Invalid parameter"}
        rows = [
            {
                "id": item.id,
                "bibIds": [bib],
                "barcode": item.barcode,
                "location": {"code": f"{item.location_code:5}"},
                "status": {"code": "-", "display": "ON SHELF"}
                | ({"duedate": f"{item.due}T08:00:00Z"} if item.due else {}),
                "suppressed": item.suppressed,
                "varFields": [{"fieldTag": "x", "content": PATRON}],
            }
            for bib in bibs
            for item in self.records.get(bib, ())
        ]
        offset = int(request.query.get("offset", 0))
        if not (rows := rows[offset : offset + min(self.most, int(request.query.get("limit", 50)))]):
            return 404, {"code": 107, "httpStatus": 404, "name": "Record not found"}
        return 200, {"total": len(rows), "start": offset, "entries": rows}


class Polaris(Vendor):
    settings = {"access_id": "onshelf", "access_key": SECRET}
    digest = "sha1"

    def look_up(self, request):
        if not (
            route := re.fullmatch(
                r"/PAPIService/REST/public/v1/1033/100/1/bib/([^/]+)/holdings", request.path
            )
        ):
            return NO_PAGE
        date = request.headers["PolarisDate"]
        signed = hmac.new(
            SECRET.encode(), f"GET{self.url}{request.target}{date}".encode(), self.digest
        ).digest()
        is_recent = abs(parsedate_to_datetime(date).timestamp() - time.time()) < 1800
        if not is_recent or request.headers["Authorization"] != f"PWS onshelf:{b64encode(signed).decode()}":
            return 401, ""
        if route[1] not in self.records:
            return 200, {"PAPIErrorCode": -1, "ErrorMessage": "Invalid BibID", "BibHoldingsGetRows": None}
        rows = [
            {
                "Barcode": item.barcode,
                "LocationName": item.location_code,
                "CircStatus": f"Out - Due: {item.due:%m/%d/%Y}" if item.due else "In",
                "DueDate": item.due and f"{item.due:%b %d %Y} 11:59PM",
            }
            for item in self.records[route[1]]
            if not item.suppressed
        ]
        return 200, {"PAPIErrorCode": len(rows), "ErrorMessage": "", "BibHoldingsGetRows": rows}


class Symphony(Vendor):
    settings = {"client_id": "ONSHELF", "user": "u", "password": SECRET}
    token_path = "/user/staff/login"

    def sign_in(self, request):
        if json.loads(request.body) != {"login": "u", "password": SECRET}:
            return 401, {"messageList": [{"code": "unableToLogin"}]}
        return 200, {"sessionToken": self.new_token()}

    def look_up(self, request):
        if not (route := re.fullmatch(r"/catalog/bib/key/([^/]+)", request.path)):
            return NO_PAGE
        if request.headers["x-sirs-clientID"] != "ONSHELF" or not request.headers["SD-Originating-App-Id"]:
            return 400, {"messageList": [{"code": "invalidClientID"}]}
        if not self.is_valid(request.headers["x-sirs-sessionToken"]):
            return 401, {"messageList": [{"code": "sessionTimedOut"}]}
        if route[1] not in self.records:
            return 404, {"messageList": [{"code": "recordNotFound"}]}
        items = [
            {
                "key": f"{route[1]}:1:{item.id}",
                "fields": {
                    "barcode": item.barcode,
                    "shadowed": item.suppressed,
                    "homeLocation": {"key": item.location_code or "STACKS"},
                    "currentLocation": {"key": "CHECKEDOUT" if item.due else item.location_code or "STACKS"},
                    "circRecord": item.due
                    and {"fields": {"dueDate": f"{item.due}T23:59:00Z", "patron": {"key": PATRON}}},
                },
            }
            for item in self.records[route[1]]
        ]
        calls = [{"key": f"{route[1]}:1", "fields": {"library": {"key": "MAIN"}, "itemList": items}}]
        return 200, {
            "key": route[1],
            "fields": {"callList": calls} if "itemList" in request.query["includeFields"] else {},
        }


class SymphonySoap(Vendor):
    settings = {"type": "symphony", "api": "soap", "client_id": SECRET}

    def look_up(self, request):
        if request.path != "/soap/standard":
            return NO_PAGE
        asked = etree.fromstring(request.body)
        envelope = (
            '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>{}</s:Body></s:Envelope>'
        )
        if asked.findtext(".//{http://www.sirsidynix.com/xmlns/common/header}clientID") != SECRET:
            return 500, envelope.format(
                "<s:Fault><faultcode>ns0:com.sirsidynix.invalidClientID</faultcode></s:Fault>"
            )

        def item_info(item):
            where = "CHECKEDOUT" if item.due else "STACKS"
            due = f"<dueDate>{item.due}T12:00:00-04:00</dueDate>" if item.due else ""
            return (
                f"<ItemInfo><itemID>{item.barcode}</itemID><currentLocationID>{where}</currentLocationID>"
                f"<homeLocationID>STACKS</homeLocationID>{due}<staffNote>{PATRON}</staffNote></ItemInfo>"
            )

        titles = "".join(
            f"<TitleInfo><titleID>{each.text}</titleID><CallInfo>"
            f"{''.join(map(item_info, self.records[each.text]))}</CallInfo></TitleInfo>"
            for each in asked.iter("{*}titleID")
            if each.text in self.records
        )
        return 200, envelope.format(f"<LookupTitleInfoResponse>{titles}</LookupTitleInfoResponse>")


def tag(name, *content):
    return f"<{name}>{''.join(content)}</{name}>"


class Ncip(Vendor):
    settings = {"to_agency": "LIB", "password": SECRET}

    @staticmethod
    def message(*content):
        return 200, f'<NCIPMessage xmlns="http://www.niso.org/2008/ncip">{"".join(content)}</NCIPMessage>'

    @staticmethod
    def problem(kind):
        return tag("Problem", tag("ProblemType", kind), tag("ProblemDetail", PATRON))

    @staticmethod
    def item(item):
        return (
            tag("ItemId", tag("ItemIdentifierType", "Barcode"), tag("ItemIdentifierValue", item.barcode)),
            tag(
                "ItemOptionalFields",
                tag("CirculationStatus", "On Loan" if item.due else "Available On Shelf"),
                tag("DateDue", f"{item.due}T12:00:00Z") if item.due else "",
            ),
        )

    def look_up(self, request):
        if request.path != "/":
            return NO_PAGE
        (asked,) = etree.fromstring(request.body)
        service = etree.QName(asked).localname
        if asked.findtext(".//{*}FromAgencyAuthentication") != SECRET:
            content = [self.problem("Agency Authentication Failed")]
        elif service == "LookupItem":
            name = asked.findtext(".//{*}ItemIdentifierValue")
            by = "barcode" if asked.findtext(".//{*}ItemIdentifierType") == "Barcode" else "id"
            found = (item for items in self.records.values() for item in items if getattr(item, by) == name)
            content = next(map(self.item, found), [self.problem("Unknown Item")])
        else:
            content = self.item_set(asked)
        return self.message(tag(f"{service}Response", *content))

    def item_set(self, asked):
        rows = [
            (each.text, item)
            for each in asked.iter("{*}BibliographicRecordIdentifier")
            for item in self.records.get(each.text) or [None]
        ]
        at = int(asked.findtext("{*}NextItemToken") or 0)
        for bib, item in rows[at : at + 100]:
            name = tag(
                "BibliographicRecordId", tag("BibliographicRecordIdentifier", bib if bib.isdigit() else "?")
            )
            held = (
                tag("HoldingsSet", tag("ItemInformation", *self.item(item)))
                if item
                else self.problem("Unknown Item")
            )
            yield tag("BibInformation", tag("BibliographicId", name), held)
        if at + 100 < len(rows):
            yield tag("NextItemToken", str(at + 100))


class NcipByBarcode(Ncip):
    settings = Ncip.settings | {"type": "ncip", "key": "barcode"}


class NcipByItemId(Ncip):
    settings = Ncip.settings | {"type": "ncip", "key": "item_id"}


class Daia(Vendor):
    settings = {"token": SECRET}

    def look_up(self, request):
        if request.path != "/":
            return NO_PAGE
        if request.headers["Authorization"] != f"Bearer {SECRET}":
            return 401, {"error": "invalid_grant", "code": 401}
        ids = request.query["id"].split("|")
        if request.query.get("format") != "json" or "|" in request.target or len(ids) > 8:
            return 422, {"error": "invalid_request", "code": 422}

        def services(item):
            if item.due:
                return {"unavailable": [{"service": "loan", "expected": str(item.due)}]}
            return {"available": [{"service": "presentation"}, {"service": "loan"}]}

        documents = [
            {
                "id": f"urn:x:{each}",
                "requested": each,
                "item": [{"id": i.id} | services(i) for i in self.records[each]],
            }
            for each in ids[:3]
            if each in self.records
        ]
        link = {"Link": f'<{self.url}/?format=json&id={quote("|".join(ids[3:]))}>; rel="next"'}
        return 200, {"document": documents}, link if ids[3:] else {}
