"""The fast reader of usual replies agrees with the codec, on what Zebra really sends."""

import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from onshelf.query.rpn_writing import AttributeMap
from onshelf.query.tree import Index, Term
from onshelf.z3950 import apdus, codec, oids
from onshelf.z3950.framing import Framer
from tests.support.federation import book
from tests.support.zebra import zebra


def framed(data):
    framer = Framer(1 << 20, 50)
    framer.feed(data)
    return framer.take()


def search(text, count=0):
    query = AttributeMap().rpn(Term(Index.TITLE, text))
    return apdus.SearchRequest(query=query, databases=("Default",), small_set=count, syntax=oids.USMARC)


@pytest.fixture(scope="module")
def replies(tmp_path_factory):
    requests = [
        apdus.InitRequest(),
        search("nothing"),
        search("rivers"),
        search("rivers of the north " * 3, 3),
        apdus.PresentRequest(start=2, count=2, syntax=oids.USMARC),
    ]
    answers = []
    with (
        zebra(tmp_path_factory.mktemp("zebra"), map(book, range(3))) as peer,
        socket.create_connection(("127.0.0.1", peer.port), timeout=30) as line,
    ):
        for request in requests:
            line.sendall(codec.encode(request))
            answers.append(b"")
            while not framed(answers[-1]):
                answers[-1] += line.recv(1 << 16) or pytest.fail("Zebra hung up")
    return answers[1:]


def test_it_reads_what_the_codec_reads(replies):
    for data in replies:
        full = codec.decode(framed(data))
        if isinstance(full, apdus.SearchResponse):
            full = replace(full, search_report=())
        assert codec.decode_usual_response(data) == full
    assert [len(codec.decode_usual_response(data).records) for data in replies] == [0, 0, 3, 2]


def test_it_leaves_part_of_a_reply_and_more_than_one(replies):
    for data in replies:
        assert not any(codec.decode_usual_response(data[:length]) for length in range(len(data)))
        assert not any(codec.decode_usual_response(data + more) for more in (b"\0", b"\0\0", data))


@given(st.integers(0, 1 << 16), st.binary(min_size=1, max_size=1))
def test_a_damaged_reply_is_left_or_read_as_the_codec_reads_it(replies, at, byte):
    data = bytearray(replies[-1])
    data[at % 80 - 20] = byte[0]
    if (quick := codec.decode_usual_response(bytes(data))) is not None:
        assert quick == codec.decode(framed(data))
