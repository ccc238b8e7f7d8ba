"""[limits]: how much a client, a member or a file may ask of the server."""

from typing import Annotated

from msgspec import Meta

from onshelf.settings.section import Count, Seconds, Section

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30

# Deeper than this, the parsers would run out of stack before they reached the limit.
Depth = Annotated[int, Meta(ge=1, le=256)]


class Limits(Section, frozen=True, kw_only=True):
    apdu_bytes: Count = MIB
    url_bytes: Count = 64 * KIB
    body_bytes: Count = MIB
    # Z39.50 clients nest a list of terms one level a term, so this must be above `query_terms`.
    ber_depth: Annotated[int, Meta(ge=1, le=600)] = 300
    xml_depth: Depth = 64
    query_depth: Depth = 64
    query_characters: Count = 32_000
    query_terms: Count = 256
    query_words: Count = 1024
    masked_words: Count = 16
    mask_letters: Count = 1
    page_size: Count = 1000
    scan_size: Count = 200
    result_sets: Count = 32
    result_set_bytes: Count = 128 * MIB
    sort_size: Count = 1000
    search_queue: Count = 64
    connections: Count = 10_000
    connections_per_client: Count = 2000
    buffer_bytes: Count = 256 * MIB
    requests_per_second: Count = 10_000
    idle_seconds: Seconds = 900.0
    slow_request_seconds: Seconds = 30.0
    reply_bytes: Count = 32 * MIB
    record_bytes: Count = 32 * MIB
    decompressed_bytes: Count = 256 * GIB
