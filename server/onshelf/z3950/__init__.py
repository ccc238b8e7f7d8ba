"""The Z39.50 wire format, shared by the server and the client. It does no I/O.

The entry points are `codec.encode` and `codec.decode`. An *APDU* is one message of the protocol, and *BER* is
the encoding of its elements. In order:

    ber, oids, framing            element headers, object identifiers, and cutting a stream into APDUs
    apdus, schema, parts          APDUs as values, our ASN.1 module, and the conversions between the two
    fast, codec                   hand-written codings of Search and Present, and the general codec
    opac, negotiation             the OPAC record syntax, and character set negotiation
    diagnostics, session          Bib-1 diagnostics in words, and the server's state machine
"""
