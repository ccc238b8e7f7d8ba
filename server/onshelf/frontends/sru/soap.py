"""SRU's SOAP binding, once called SRW."""

from onshelf.formats.elements import branch, leaf
from onshelf.frontends.messages import Request, Response
from onshelf.marc import xml

SOAP_1_1 = "http://schemas.xmlsoap.org/soap/envelope/"
SOAP_1_2 = "http://www.w3.org/2003/05/soap-envelope"

_ENVELOPES = (SOAP_1_1, SOAP_1_2, "http://www.w3.org/2001/06/soap-envelope")  # YAZ knows a draft of 1.2
_VERSION_2 = "http://docs.oasis-open.org/ns/search-ws/"


class SoapFault(Exception):
    """A request that is not SRU in a SOAP envelope, and so cannot get an SRU response."""

    def __init__(self, reason: str, envelope: str = SOAP_1_1) -> None:
        super().__init__(reason)
        self.envelope = envelope

    @property
    def response(self) -> Response:
        if self.envelope == SOAP_1_2:
            reason = leaf("soap:Text", self, **{"xml:lang": "en"})
            content = branch("soap:Code", leaf("soap:Value", "soap:Sender")) + branch("soap:Reason", reason)
        else:
            content = leaf("faultcode", "soap:Client") + leaf("faultstring", self)
        return wrap(branch("soap:Fault", content), self.envelope, 400 if self.envelope == SOAP_1_2 else 500)


def is_soap(request: Request) -> bool:
    """Look at the body too, because some clients post XML with no content type, or as a form."""
    declared = "xml" in request.headers.get("content-type", "").lower()
    return bool(request.body) and (declared or request.body[:64].lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"<")


def read(body: bytes, xml_depth: int) -> tuple[str, dict[str, str]]:
    """Return the envelope's namespace, and the parameters that a GET would have had. Raises SoapFault."""
    try:
        root = xml.parse(body, xml_depth)
    except ValueError as error:
        raise SoapFault(str(error)) from None
    if (envelope := _namespace(root)) not in _ENVELOPES or xml.local_name(root) != "Envelope":
        raise SoapFault("the XML is not a SOAP envelope")
    call = root.find(f"{{{envelope}}}Body/*")
    if call is None or not xml.local_name(call).endswith("Request"):
        raise SoapFault("the Body holds no searchRetrieveRequest, scanRequest or explainRequest", envelope)
    params = {"version": "2.0"} if _namespace(call).startswith(_VERSION_2) else {}
    params |= {xml.local_name(child): (child.text or "").strip() for child in call.iterchildren("*")}
    return envelope, params | {"operation": xml.local_name(call).removesuffix("Request")}


def wrap(content: str, envelope: str, status: int = 200) -> Response:
    body = (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<soap:Envelope xmlns:soap="{envelope}">'
        f"<soap:Body>{content}</soap:Body></soap:Envelope>\n"
    )
    kind = "application/soap+xml" if envelope == SOAP_1_2 else "text/xml"
    return Response(body.encode(), f"{kind}; charset=utf-8", status)


def _namespace(element: xml.Element) -> str:
    return str(element.tag).rpartition("}")[0].removeprefix("{")
