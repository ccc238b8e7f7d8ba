"""Federation: searching remote catalogs beside the union catalog, and merging their hits into titles.

The entry point is `federation.Federation`, whose module has the theory of operation. In order:

    catalog_record, adapter       a record as it was sent, and the interface of a catalog adapter
    abilities                     what a server is known to refuse
    hits, system                  fetched records, and one remote system behind its cache, breaker and rate
    trials                        finding out what a server refuses before a client has to wait for that
    spellings, routing            the query that each system is sent
    other_formats                 records that have a searched number, but not as their own
    title_queries, completion     finding a page's titles in the systems that have not shown them yet
    merge, cursors, outcomes      each catalog's queue of hits, the titles' positions, and the reports
    titles, sorting, budget       building titles, sorting them, and bounding the result sets' memory
    results, headings, facets     the result set, scans and facets

A *system* is one remote catalog, which may serve several members. A *hit* is one position of one catalog's
results. A *title* is the hits that match as one edition. A *look-up* is a search for a page's own titles.
"""
