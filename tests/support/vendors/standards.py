"""NCIP and DAIA."""

from urllib.parse import quote

from lxml import etree

from tests.support.http_vendor import NO_PAGE, PATRON, SECRET, Vendor, tag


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
