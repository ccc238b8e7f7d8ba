"""NCIP and DAIA."""

from urllib.parse import quote

from lxml import etree

from tests.support.http_vendor import NO_PAGE, PATRON, SECRET, Vendor, tag

NCIP = "http://www.niso.org/2008/ncip"


class Ncip(Vendor):
    settings = {"to_agency": "LIB", "password": SECRET}

    @staticmethod
    def message(*content):
        start = f'<NCIPMessage xmlns="{NCIP}" xmlns:n="{NCIP}" n:version="2.02">'
        return 200, f"{start}{''.join(content)}</NCIPMessage>"

    @staticmethod
    def problem(kind):
        return tag("Problem", tag("ProblemType", kind), tag("ProblemDetail", PATRON))

    @staticmethod
    def item(item):
        def location(kind, name):
            instance = tag("LocationNameLevel", "1"), tag("LocationNameValue", name)
            named = tag("LocationName", tag("LocationNameInstance", *instance))
            return tag("Location", tag("LocationType", f"{kind} Location"), named) if name else ""

        return (
            tag("ItemId", tag("ItemIdentifierType", "Barcode"), tag("ItemIdentifierValue", item.barcode)),
            tag(
                "ItemOptionalFields",
                tag("CirculationStatus", "On Loan" if item.due else "Available On Shelf"),
                location("Current", item.library_code),
                location("Permanent", item.owner_code),
                tag("DateDue", f"{item.due}T12:00:00Z") if item.due else "",
            ),
        )

    def look_up(self, request):
        if request.path != "/":
            return NO_PAGE
        (asked,) = etree.fromstring(request.body)
        return self.message(self.answer(asked))

    def answer(self, asked):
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
        return tag(f"{service}Response", *content)

    def item_set(self, asked):
        rows = [
            (each.text, item)
            for each in asked.iter("{*}BibliographicRecordIdentifier")
            for item in self.records.get(each.text) or [None]
        ]
        at = int(asked.findtext("{*}NextItemToken") or 0)
        for bib, item in rows[at : at + 100]:
            number = tag("BibliographicRecordIdentifier", bib if bib.isdigit() else "?")
            name = tag("BibliographicRecordId", number, tag("AgencyId", "LIB"))
            held = (
                tag("HoldingsSet", tag("ItemInformation", *self.item(item)))
                if item
                else self.problem("Unknown Item")
            )
            yield tag("BibInformation", tag("BibliographicId", name), held)
        if at + 100 < len(rows):
            yield tag("NextItemToken", str(at + 100))


class NcipToolkit(Ncip):
    """The XC toolkit on NCIP 2.01. It needs each code's scheme, and has LookupItemSet only inside Ext."""

    settings = Ncip.settings | {"type": "ncip"}
    schemes = {
        "ItemElementType": "schemes/itemelementtype/itemelementtype.scm",
        "ItemIdentifierType": "imp1/schemes/visibleitemidentifiertype/visibleitemidentifiertype.scm",
        "BibliographicRecordIdentifierCode": "imp1/schemes/bibliographicrecordidentifiercode/"
        "bibliographicrecordidentifiercode.scm",
    }

    def answer(self, asked):
        for name, scheme in self.schemes.items():
            for each in asked.iter(f"{{*}}{name}"):
                if each.get(f"{{{NCIP}}}Scheme") != f"http://www.niso.org/ncip/v1_0/{scheme}":
                    return self.problem("Unknown Value From Known Scheme")
        service = etree.QName(asked).localname
        if service == "LookupItemSet":
            return self.problem("Invalid Message Syntax Error")
        return tag("Ext", super().answer(asked[0])) if service == "Ext" else super().answer(asked)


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

        def department(item):
            return {"department": {"id": f"https://isil.test/{item.owner_code}"}} if item.owner_code else {}

        documents = [
            {
                "id": f"urn:x:{each}",
                "requested": each,
                "item": [{"id": i.id} | services(i) | department(i) for i in self.records[each]],
            }
            for each in ids[:3]
            if each in self.records
        ]
        link = {"Link": f'<{self.url}/?format=json&id={quote("|".join(ids[3:]))}>; rel="next"'}
        return 200, {"document": documents}, link if ids[3:] else {}
