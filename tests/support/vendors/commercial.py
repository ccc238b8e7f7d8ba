"""Alma, Sierra, Polaris and Symphony."""

import hmac
import json
import re
import time
from base64 import b64encode
from email.utils import parsedate_to_datetime

from lxml import etree

from tests.support.http_vendor import NO_PAGE, PATRON, SECRET, Vendor, basic, tag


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
                    "holding_id": item.holding_id,
                    "in_temp_location": bool(item.library_code),
                    "temp_library": {"value": item.library_code or None, "desc": None},
                    "holding_suppress_from_publishing": str(item.suppressed).lower(),
                },
                "item_data": {
                    "pid": item.id,
                    "barcode": item.barcode,
                    "library": {"value": item.owner_code, "desc": None},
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
        if request.path not in ("/iii/sierra-api/v6/items", "/iii/sierra-api/v6/bibs"):
            return NO_PAGE
        if not self.is_valid(request.headers["Authorization"]):
            return 401, {"code": 123, "httpStatus": 401, "name": "Unauthorized"}
        if request.path.endswith("bibs"):
            ids = [{"id": each} for each in request.query["id"].split(",") if each in self.records]
            return self.page(ids, 0)
        if not all(map(str.isdigit, bibs := request.query["bibIds"].split(","))):
            return 400, {"code": 108, "httpStatus": 400, "name": "Invalid parameter"}
        rows = [
            {
                "id": item.id,
                "bibIds": [bib],
                "barcode": item.barcode,
                "location": {"code": f"{item.owner_code or item.location_code:5}"},
                "status": {"code": "-", "display": "ON SHELF"}
                | ({"duedate": f"{item.due}T08:00:00Z"} if item.due else {}),
                "suppressed": item.suppressed,
                "varFields": [{"fieldTag": "x", "content": PATRON}],
            }
            for bib in bibs
            for item in self.records.get(bib, ())
        ]
        offset = int(request.query.get("offset", 0))
        return self.page(rows[offset : offset + min(self.most, int(request.query.get("limit", 50)))], offset)

    @staticmethod
    def page(rows, offset):
        if not rows:
            return 404, {"code": 107, "httpStatus": 404, "name": "Record not found"}
        return 200, {"total": len(rows), "start": offset, "entries": rows}


class Polaris(Vendor):
    settings = {"access_id": "onshelf", "access_key": SECRET}
    digest = "sha1"

    def is_signed(self, request, secret=""):
        date = request.headers["PolarisDate"]
        message = f"{request.method}{self.url}{request.target}{date}{secret}"
        signed = b64encode(hmac.new(SECRET.encode(), message.encode(), self.digest).digest()).decode()
        is_recent = abs(parsedate_to_datetime(date).timestamp() - time.time()) < 1800
        return is_recent and request.headers["Authorization"] == f"PWS onshelf:{signed}"

    def look_up(self, request):
        route = re.fullmatch(r"/PAPIService/REST/public/v1/1033/100/1/bib/([^/]+)/holdings", request.path)
        if not route:
            return NO_PAGE
        if not self.is_signed(request):
            return 401, ""
        if route[1] not in self.records:
            return 200, {"PAPIErrorCode": -1, "ErrorMessage": "Invalid BibID", "BibHoldingsGetRows": None}
        rows = [
            {
                "Barcode": item.barcode,
                "LocationName": item.owner_code or item.location_code,
                "CircStatus": f"Out - Due: {item.due:%m/%d/%Y}" if item.due else "In",
                "DueDate": item.due and f"{item.due:%b %d %Y} 11:59PM",
            }
            for item in self.records[route[1]]
            if not item.suppressed
        ]
        return 200, {"PAPIErrorCode": len(rows), "ErrorMessage": "", "BibHoldingsGetRows": rows}


class PolarisStaff(Polaris):
    settings = Polaris.settings | {"type": "polaris", "domain": "LIB", "user": "u", "password": SECRET}
    root = "/PAPIService/REST/protected/v1/1033/100/1"
    token_path = f"{root}/authenticator/staff"

    def sign_in(self, request):
        login = {"Domain": "LIB", "Username": "u", "Password": SECRET}
        if not self.is_signed(request) or json.loads(request.body) != login:
            return 401, ""
        return 200, {
            "PAPIErrorCode": 0,
            "AccessToken": (token := self.new_token()),
            "AccessSecret": token[::-1],
        }

    def look_up(self, request):
        if not (route := re.fullmatch(rf"{self.root}/(\w+)/synch/items/bibid/([^/]+)", request.path)):
            return NO_PAGE
        if not (self.is_valid(route[1]) and self.is_signed(request, route[1][::-1])):
            return 401, ""
        rows = [
            {
                "ItemRecordID": int(item.id),
                "Barcode": item.barcode,
                "LocationName": item.owner_code,
                "CircStatus": "The site's own words",
                "CircStatusName": "Out" if item.due else "In",
                "DueDate": item.due and f"{item.due:%b %d %Y} 11:59PM",
                "IsDisplayInPAC": not item.suppressed,
            }
            for item in self.records.get(route[2], ())
        ]
        return 200, {"PAPIErrorCode": len(rows), "ErrorMessage": "", "ItemGetRows": rows}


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

        def call(number, item):
            fields = {
                "barcode": item.barcode,
                "shadowed": item.suppressed,
                "homeLocation": {"key": item.location_code or "STACKS"},
                "currentLocation": {"key": "CHECKEDOUT" if item.due else item.location_code or "STACKS"},
                "circRecord": item.due and {"fields": {"dueDate": f"{item.due}T23:59:00Z"}},
            }
            key = f"{route[1]}:{number}"
            items = [{"key": f"{key}:{item.id}", "fields": fields}]
            return {"key": key, "fields": {"library": {"key": item.owner_code or "MAIN"}, "itemList": items}}

        calls = [call(number, item) for number, item in enumerate(self.records[route[1]], 1)]
        return 200, {
            "key": route[1],
            "fields": {"callList": calls} if "itemList" in request.query["includeFields"] else {},
        }


class SymphonySoap(Vendor):
    settings = {"type": "symphony", "api": "soap", "client_id": SECRET}

    envelope = (
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>{}</s:Body></s:Envelope>'
    )

    def fault(self, code):
        return 500, self.envelope.format(
            f"<s:Fault><faultcode>ns0:com.sirsidynix.{code}</faultcode></s:Fault>"
        )

    def look_up(self, request):
        if request.path != "/soap/standard":
            return NO_PAGE
        asked = etree.fromstring(request.body)
        if asked.findtext(".//{http://www.sirsidynix.com/xmlns/common/header}clientID") != SECRET:
            return self.fault("invalidClientID")
        if self.token_path and not self.is_valid(asked.findtext(".//{*}SdHeader/{*}sessionToken")):
            return self.fault("SecurityServiceException.sessionTimedOut")

        def call_info(item):
            where = "CHECKEDOUT" if item.due else "STACKS"
            due = f"<dueDate>{item.due}T12:00:00-04:00</dueDate>" if item.due else ""
            return (
                f"<CallInfo><libraryID>{item.owner_code}</libraryID><ItemInfo><itemID>{item.barcode}</itemID>"
                f"<currentLocationID>{where}</currentLocationID><homeLocationID>STACKS</homeLocationID>"
                f"{due}<staffNote>{PATRON}</staffNote></ItemInfo></CallInfo>"
            )

        titles = "".join(
            f"<TitleInfo><titleID>{each.text}</titleID>"
            f"{tag('TitleAvailabilityInfo', tag('holdable', 'true'))}"
            f"{''.join(map(call_info, self.records[each.text]))}</TitleInfo>"
            for each in asked.iter("{*}titleID")
            if each.text in self.records
        )
        return 200, self.envelope.format(f"<LookupTitleInfoResponse>{titles}</LookupTitleInfoResponse>")


class SymphonySoapLogin(SymphonySoap):
    settings = SymphonySoap.settings | {"user": "u", "password": SECRET}
    token_path = "/soap/security"

    def sign_in(self, request):
        asked = etree.fromstring(request.body).find(".//{http://schemas.sirsidynix.com/symws/security}*")
        if [each.text for each in asked] != ["u", SECRET]:
            return self.fault("unableToLogin")
        return 200, self.envelope.format(tag("LoginUserResponse", tag("sessionToken", self.new_token())))
