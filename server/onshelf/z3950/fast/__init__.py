"""Hand-written BER for Search and Present, which are nearly all the traffic.

`read` and `write` are several times faster than asn1tools. The tests and the fuzzer compare the two codings.
"""
