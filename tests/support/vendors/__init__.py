"""Stand-ins for vendors' HTTP interfaces. tests/adapters/test_names.py checks them against real replies.

Each shows an item's `owner_code` in the vendor's field for the owner, or else for the permanent location,
and its `library_code` in the field for where it is now, if the vendor has one.
"""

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
from tests.support.vendors.standards import Daia, Ncip, NcipByBarcode, NcipByItemId, NcipToolkit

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
    "NcipToolkit",
    "Polaris",
    "PolarisStaff",
    "Sierra",
    "Symphony",
    "SymphonySoap",
    "SymphonySoapLogin",
    "Vendor",
    "tag",
]
