"""How a request's time is divided among its stages.

Each constant is a fraction of the time that is left when its stage begins, for `Deadline.portion`. A stage
never gets all of it, so that a silent system leaves time to finish the page with the others' answers.

With `server.deadline = 5` and no live status, if one system falls silent at each stage:

    first answers    85% of 5.00 s    given up at 4.25 s
    a later round    60% of 0.75 s    given up at 4.70 s
    completion       90% of 0.30 s    given up at 4.97 s

When circulation systems are to be asked, first answers are given up at 3.25 s, the catalogs get 70% of the
remaining 1.75 s for the page, and live status has the rest: at least 0.5 s. Usually each stage ends early,
and the next has nearly the whole 5 s.

A citation is first searched for within 2.5 s, which is divided in the same way. Its related titles then get
70% of what is left, and live status the rest.
"""

# The catalogs' first answers to a search, without and with live status to follow.
FIRST_ANSWERS = 0.85
FIRST_ANSWERS_BEFORE_LIVE = 0.65
# All the catalogs' work for a page, when live status is to follow.
CATALOGS_BEFORE_LIVE = 0.7
# Reading all the hits only to make the count exact. It is not begun if it is expected to take longer.
EXACT_COUNT = 0.4
# One round of fetching further hits from the remote catalogs.
FETCH_ROUND = 0.6
# Looking a page's titles up in the catalogs that have not been read to the end.
COMPLETION = 0.9
# One round of reading titles and their live status, in a search for available copies only.
AVAILABLE_ROUND = 0.8
# No round of fetching or of reading status starts once less than this fraction of the page's time is left.
LAST_ROUND = 0.25
# The longest wait for a turn under a catalog's rate. A later turn would only end in a timeout.
RATE_WAIT = 0.7
# A citation's own search, which leaves time to follow its links to related titles.
CITED_TITLES = 0.5
# The catalogs' answers to a scan.
SCAN = 0.9
