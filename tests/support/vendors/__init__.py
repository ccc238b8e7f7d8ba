"""Stand-ins for vendors' HTTP interfaces, written from their documents and not from the adapters."""

from tests.support.http_vendor import PATRON, SECRET, Vendor, tag
from tests.support.vendors.commercial import (
    Alma,
    Polaris,
    PolarisStaff,
    Sierra,
    Symphony,
    SymphonySoap,
    SymphonySoapLogin,
)
from tests.support.vendors.open_source import Folio, FolioEdge, Koha
from tests.support.vendors.standards import Daia, Ncip, NcipByBarcode, NcipByItemId

__all__ = [
    "PATRON",
    "SECRET",
    "Alma",
    "Daia",
    "Folio",
    "FolioEdge",
    "Koha",
    "Ncip",
    "NcipByBarcode",
    "NcipByItemId",
    "Polaris",
    "PolarisStaff",
    "Sierra",
    "Symphony",
    "SymphonySoap",
    "SymphonySoapLogin",
    "Vendor",
    "tag",
]
