"""Good input of every kind, for the fuzzer to spoil."""

from __future__ import annotations

import gzip

import msgspec

from onshelf.demo.running import FILES
from onshelf.holdings.opac import OpacCirculation, OpacHolding
from onshelf.marc import iso2709, marc8, marcjson, marcxml, mrk
from onshelf.marc.record import Field, Record
from onshelf.query.rpn import Attribute, Operand, Operation, SetOperand
from onshelf.query.tree import Operator
from onshelf.z3950 import apdus, codec, negotiation, oids, opac

__all__ = ["FILES"]


def _encoded(*texts: str) -> list[bytes]:
    return [text.encode() for text in texts]


def _get(target: str, more: str = "") -> str:
    return f"GET {target} HTTP/1.1\r\nHost: h:1\r\n{more}\r\n"


def _post(kind: str, body: str) -> str:
    return f"POST /all HTTP/1.0\r\nContent-Type: {kind}\r\nContent-Length: {len(body)}\r\n\r\n{body}"


HTTP = _encoded(
    _get("/api/search?q=estuary+stud*&start=1&count=2&volume=12&issue=1&year=1990&sort=date/descending"),
    _get(
        "/all?version=1.2&operation=searchRetrieve&query=dc.title%3Dwalden&recordSchema=opacxml&stylesheet=a"
    ),
    _get("/all?query=dc.date>1900&sortKeys=title,,0&facetLimit=2:dc.subject&recordSchema=isohold"),
    _get("/north?scanClause=dc.title=w&maximumTerms=3&responsePosition=2") + _get("/river"),
    _get("/all?x-pquery=@attr+1=1044+@attr+5=1+nor&recordPacking=string&maximumRecords=1"),
    _get("/daia/all?format=xml&id=north:n1012|isbn:0306406152", "Authorization: Basic dTpw\r\n"),
    _get("/?q=estuary&volume=3&available=1&database=north", "Origin: http://a\r\n")
    + _get("/title/n1012?year=1"),
    "PROXY TCP6 ::1 ::1 1 2\r\n" + _get("/status"),
    "\r\n\r\n\0\r\nQUIT\n!\x11\0\x0c" + "\1" * 12 + _get("/health"),
    _post("application/x-www-form-urlencoded", "query=bath.isbn%3D0306406152&recordSchema=dc"),
    _post(
        "text/xml",
        '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><searchRetrieveRequest>'
        "<query>walden</query></searchRetrieveRequest></Body></Envelope>",
    ),
    "POST / HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\n"
    "Transfer-Encoding: chunked\r\n\r\n1\r\nq\r\n0\r\n\r\n",
)

QUERIES = _encoded(
    '> dc = "info:srw/cql-context-set/1/dc-v1.1" dc.title any/relevant "^a b*"'
    " not (c or d?) sortBy date/descending",
    'dc.date within "1990 1999" and onshelf.volume = 12 and title == "é\\*"',
    "ISBN-13: 978-0-306-40615-7 (pbk.)",
    "“Moby Dick” whale* and e=mc2? \u0301\u0316",
    '@attrset bib-1 @and @attr 1=4 @attr 5=104 "a?b#" @or @attr 2=4 @attr 1=31 1990 @term string {c d}',
)

_TITLE = "Mise\u0301rables & Война 中文 H₂O ΑΒΓ שלום"
TEXTS = [
    _TITLE.encode(),
    marc8.encode(_TITLE),
    b"caf\xe9 &#x301;&amp;#x41; \xebt\xecs \x1b$1!04\x1b(B\x1fa\xe2\xf2",
]

_RECORD = Record.of(
    "00000nam a2200000 a 4500",
    [
        Field("001", "b1"),
        Field.of("245", "10", [("a", _TITLE), ("c", "$5 {x}")]),
        Field("852", "0 \x1fbMAIN"),
    ],
)
MARC_FILES = [
    iso2709.write(_RECORD) * 2,
    iso2709.write(_RECORD, marc8=True),
    gzip.compress(iso2709.write(_RECORD), mtime=0),
    f'<?xml version="1.0"?><!-- a --><collection>{marcxml.write(_RECORD)}</collection>'.encode(),
    msgspec.json.encode([marcjson.to_dict(_RECORD)]),
    mrk.write(_RECORD).encode(),
]

_TERM = Operand((Attribute(1, 4), Attribute(5, 1)), b"est")
_INIT = apdus.InitRequest(
    credentials=apdus.Credentials("u", "p"),
    information=(negotiation.propose(negotiation.Charsets(("UTF-8",), True)),),
)
_SEARCH = apdus.SearchRequest(query=_TERM, databases=("all",))
_REQUESTS = [
    apdus.SearchRequest(query=Operation(Operator.NOT, SetOperand("default"), _TERM), databases=("north",)),
    apdus.SearchRequest(query=apdus.Cql(b"walden"), databases=("all",), small_set=1, small_elements="B"),
    apdus.PresentRequest(start=1, count=1, syntax=oids.OPAC, elements="F"),
    apdus.ScanRequest(databases=("all",), operand=_TERM, count=2),
    apdus.SortRequest(inputs=("default",), result_set="s", criteria=(apdus.SortCriterion("title"),)),
    apdus.DeleteRequest(result_sets=("default",)),
    apdus.Close(),
]
SESSIONS = [b"".join(map(codec.encode, (_INIT, _SEARCH, request))) for request in _REQUESTS]

_MARC = apdus.External(oids.USMARC, b"marc")
_OPAC = opac.write(
    opac.OpacRecord(_MARC, (), (OpacHolding(circulations=(OpacCirculation(available_now=True),)),))
)
_RECORDS = tuple(apdus.Retrieved(each, "all") for each in (_MARC, _OPAC, apdus.Diagnostic(14, "why")))
_RESPONSES = [
    apdus.InitResponse(accepted=False, objections=(apdus.Diagnostic(1011),)),
    apdus.SearchResponse(total=3, records=_RECORDS[:1]),
    apdus.PresentResponse(records=_RECORDS[:2]),
    apdus.PresentResponse(records=_RECORDS[2:], information=("a note",)),
    apdus.ScanResponse(listing=apdus.Listing((apdus.ScanEntry(b"a", b"A", 1),))),
]
APDUS = [codec.encode(each) for each in (_INIT, _SEARCH, *_REQUESTS, *_RESPONSES)]

ITEM_FIELDS = {
    "marc21": "852 0$81$bMAIN$hQA1$zA\n85320$81$av.$bno.$u12$vr$i(year)$j(month)$wm\n"
    "86340$81.1$a1-2$b1-6$i1990-1991$j01-06$wg\n876  $81.1$ai1$p31001$jDUE 03-05-27\n85641$uhttp://a/$3v.1",
    "koha": "952  $00$10$70$aCENTRAL$bWEST$cADULT$hv.2$oF 1$p31001$q2027-01-15$91",
    "alma": "852  $8221$bMAIN$cstacks\n876  $0221$a231$p31001$j1\nAVA  $0991$8221$bMAIN$eavailable$f2$vv.1",
    "sierra": "907  $a.b1000001x\n945  $aQA1$cv.2$i31001$lmain$s-$m03-05-27$y.i1000001x",
    "symphony": "999  $aQA1 V.2$wLC$c1$i31001$kCHECKEDOUT$lSTACKS$mMAIN$tBOOK",
    "evergreen": "852  $aCONS$bBR1$cStacks$jQA1$p31001$tCopy 1$zAvailable",
    "folio": "952ff$aU$bC$cL$dStacks$eQA1$kv.2$m31001$sAvailable\n999ff$i1",
    "innreach": "998  $anorth\n945  $aQA1$cv.2$lmain$s-$y.i1000001x\n866  $av.1-3",
}
HOLDINGS = _encoded(*(f"{dialect}\n{fields}" for dialect, fields in ITEM_FIELDS.items()))

STATEMENTS = _encoded(
    "v.1:no.1(1990:Jan.)-v.10:no.12(1999:Dec.), v.12(2001)- ",
    "n.s. 2nd ser. Bd.3/4 [1991/92]; no.5=no.17 Spring 1993? lacks v.2, 4-5 + index",
    "Current 5 years only. <1990-1995> Jan. 3, 1990-Feb 1991 (incomplete)",
)

SIP2 = [
    b"941\r1804020120260101    120000CF2|AH20270115    235900|AB31001|AJA title|AQMAIN|APWEST|\r",
    b"941AY1AZFDFC\r96\r1803020120260101    120000AB31001|AH1/2/2027|AY2AZ0000\r",
]
