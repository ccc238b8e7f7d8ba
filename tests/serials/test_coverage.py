from datetime import date

import pytest

from onshelf.holdings.serials import spans
from onshelf.holdings.serials.coverage import answer
from onshelf.holdings.serials.runs import runs
from onshelf.model import Kind, Link, Statement, Status, WantedPart
from tests.support.holdings import read
from tests.support.records import record
from tests.support.serials import B1, B2, C1, C1_SUMMARY, C2, MONTHLY, holding, piece

YEAR = date.today().year
SERIAL = "00000nas a2200000 a 4500"
LEVELS = {"v": "volume", "n": "issue", "y": "year", "m": "month"}


def wanted(text):
    """`v5.n2.y1990`"""
    return WantedPart(**{LEVELS[part[0]]: part[1:] for part in text.split(".")})


def check(held, cases):
    """`cases` lists what is held, then what possibly is, then what is not."""
    for expected, parts in zip(("held", "possibly", "not_held"), cases.split("|"), strict=True):
        wrong = {part: answer(held, wanted(part)).answer for part in parts.split()}
        assert {part: str(found) for part, found in wrong.items() if found != expected} == {}, expected


def fixed(receipt="0", retention="8", completeness="0"):
    return f"008 261218{receipt}p    {retention}   {completeness}001aaeng0261218"


@pytest.mark.parametrize(
    ("fields", "cases"),
    [
        (B1, "v1 v19 v22 v5.n3 y1915 | n3 y1925 | v20 v23 y1922 y1910"),
        (B2, "y1900 y1917 v1940 y1905.n3 v5.y1905 | v5 | y1916 y1941"),
        (C1, "v113 v114.n6 v115.n2 v115.n5 y1923 | v115 y1924 v114.n7 | v115.n3 v115.n4 v116 y1925"),
        (C1_SUMMARY, " | v113 v115.n3 y1923 | v112 v116 y1925"),
        (C2, "v8.n3 y1978.n2 | v6 v7.n1 v8 y1978 | v8.n4 v5 v9"),
        ("863 41 $8 1.2 $a 1993/1994", "y1993/94 | y1993 y1994 v3 | y1995"),
        ("863 40 $8 1.3 $a 109 $b 1-6 $i 1990 $j 1-6", "v109.n6 | v109 y1990 | v109.n7 v110"),
        (
            f"{MONTHLY}\n863 40 $8 1.1 $a 3- $b 4- $i 1992- $j 04-",
            "v3.n4 v20 y2001 | v3 y1992 y2098 | v3.n3 y1991",
        ),
        (f"{MONTHLY}\n863 40 $8 1.1 $a 8-69 $b -1", "v8 v69.n1 | v69 y1990 | v69.n2"),
        (f"{MONTHLY}\n863 40 $8 1.1 $a 1 $b 1-6\n863 40 $8 1.2 $a 1 $b 7-12", "v1 | | v2"),
        (f"{MONTHLY}\n863 40 $8 1.1 $a 1-9\n863 44 $8 1.2 $a 4 $b 2", "v4.n1 | | v4.n2"),
        (f"{MONTHLY}\n863 40 $8 1.1 $a 1-2\n863 40 $8 1.2 $a 3 $z incomplete", "v2 | v3 v3.n1 | v4"),
        (f"{MONTHLY}\n863 42 $8 1.1 $a 1-5\n866 41 $8 1 $a v.1-3,5", "v1 v5 | v4 | v6"),
        (f"{MONTHLY}\n863 40 $8 1.1 $a A-F", " | v1 y1990 | "),
        (f"{MONTHLY}\n863 40 $8 1.1 $a II-IX", "v2 v9 | | v1 v10"),
        (MONTHLY, " | v1 | "),
        (f"{MONTHLY}\n863 40 $8 1.1 $a 1-3 $a 5-9", " | v4 v5 | "),
        (
            "853 20 $8 1 $a v. $b no. $g fasc.\n863 41 $8 1.1 $a 2 $b 5 $g 15",
            "v2.n5 n15 | v2.n15 | v2.n6 n16",
        ),
        ("853 20 $8 1 $a v. $b pt. $w q\n863 40 $8 1.1 $a 5 $b 1-2", "v5.n2 | v5 | v5.n3"),
        ("853 20 $8 1 $a v. $b no. $u 4 $v c\n863 40 $8 1.1 $a 2-3 $b 5-12", "v2 v3 n7 v3.n9 | | n4 n13 v4"),
        ("853 20 $8 1 $a no. $i (year)\n863 40 $8 1.1 $a 1-40 $i 1970-1979", "n40 y1975 | v3 | n41 y1980"),
        (
            "853 20 $8 1 $a (year) $b no.\n863 40 $8 1.1 $a 1995 $b 3-9",
            "y1995.n3 v1995.n9 | y1995 | y1995.n2",
        ),
        ("853 20 $8 1 $a ser. $b v.\n863 40 $8 1.1 $a 2 $b 1-9", "vser2:v5 | v5 | v10 vser3:v5"),
        ("853 20 $8 1 $a reel\n863 40 $8 1.1 $a 1-9", " | v5 v50 | "),
        ("854 20 $8 1 $a v.\n864 40 $8 1.1 $a 1-9", " | v5 v50 | "),
        ("866 41 $a v.1-3\n867 41 $a v.4\n868 41 $a v.1-10", "v3 | | v4 v10"),
    ],
)
def test_coded_holdings(fields, cases):
    check(holding(fields), cases)


@pytest.mark.parametrize(
    ("text", "cases"),
    [
        (
            "v. 1-4 (1941-1943), v. 6-86 (1945-1987)",
            "v4 v6 y1941 y1987 v7.n2.y1946 | v7.y1990 | v5 y1944 v87",
        ),
        (
            "Vol. 2, no. 3 (Mar. 1969)-v. 12, no. 3 (May/June 1979)",
            "v2.n3 v11 y1970 | v2 v12 y1979 | v2.n2 v12.n4",
        ),
        ("Bd.1-27 (1911-1940)", "v27 vBd27 | | v28"),
        ("t.1,3-4(1979,1981-1982)", "v3 y1979 | | v2 y1980"),
        ("v.1-3,5 (1990-1994)", "v5 | y1993 | v4 y1995"),
        ("v.1-v.10(2001)", "v1 y2001 | y1995 | y2002"),
        ("v.1, 1950-v.10, 1959", "v5 y1955 | | v11 y1960"),
        ("v.1 1925-v.41 1966, v.46 1970-To Date.", "v41 v60 y2000 | | v42 y1968"),
        ("1(1950)-10(1959); 12(1961)-", "v10 v12 y1955 | | v11 y1960"),
        ("3.1952,2 - 10.1959", "v3.n2 v10 | v3 | v3.n1 v11"),
        ("Årg. 55(2017):2-", "v55.n2 v56 | v55 | v54"),
        ("v.31:no.1-2,4 (1992)", "v31.n4 | v31 y1992 | v31.n3 v4"),
        ("v.20-40,42:no.1-5", "v40 v42.n5 | v42 | v41 v42.n6"),
        ("v.1-11:no.47", "v10 v11.n47 | v11 | v11.n48 v12"),
        ("v.1:no.11 v.1:no.12 v.2:no.2", "v1.n12 v2.n2 | | v2.n1"),
        ("v.1:no.3-10(1950-1959)", " | v1.n5 v5 v20 | "),
        ("v.8 (1991:Mar.-June)", " | v8 v8.n1 y1991 | v9"),
        ("v.208, pt.2", " | v208 v208.n2 | v2"),
        ("pt.1, pt.3", "v1 v3 | | v2"),
        ("no.2-13,18 (1967-1968,1971)", "n13 n18 | v5 | n14 y1970"),
        ("no.1985, 1990-92", "n1990 n1992 | y1990 | n1986"),
        ("an.24=no.254-255 (1969)", "n254 v24.n255 | v24 v24.n2 | n256 v25"),
        ("v.200, no.4337-v.210, no.4470", "n4400 v205.n4400 | v205.n9000 | n4471"),
        ("17th-18th (1975-1976)", "v17 | | v19"),
        ("1990/91-1995/96, 1998-02", "y1991 y2002 y1992/93 | y1990 y1996 v3 | y1989 y1997 y2003"),
        ("Sept. 18, 1851-Dec. 2009", "y1852 y2009 | y1851 | y1850 y2010"),
        ("1945:Jan.-May, 1946", "y1946 | y1945 | y1947"),
        ("1971-1975:no.2, 1975:no.4-1987", "y1975.n2 y1980.n3 | y1975 | y1975.n3"),
        ("v.1-18(1972-1989); n.s. v.1-20(1990-2009)", "v5 v20.y2009 vns20 | v20 | v21"),
        ("ser.1 v.1(1838)-ser.9 v.16(1925)", "y1900 | v20 | y1926"),
        ("Available from 1997 volume: 3 issue: 2 until 2005 volume: 11.", "v3.n2 y2005 | v3 | v2 y2006"),
        ("Available from 1997.", "y1997 y2020 | v3 | y1996"),
        ("v.2- 1990-", "v9 y1995 | | v1 y1989"),
        ("[v.1-5]", " | v3 | v6"),
        ("1990-1995//", "y1995 | | y1996"),
        ("197?-1985", "y1979 y1985 | y1970 y1978 | y1969 y1986"),
        ("v.1(19uu)-v.9(198?)", "v1 v9 | y1900 y1989 | v10 y1990"),
        ("197?", " | y1970 y1979 | y1980"),
        ("1950-59, 62-65, 70", "y1959 y1962 y1970 | v3 | y1960 y1966"),
        ("v.1-10,13-16 (1950-59, 62-65)", "v13 y1963 | | v11 y1961"),
        ("2001, 10-12", " | y2001 y2011 y2005 | "),
        ("t. I-IV, IX (1950-1953, 1958)", "v4 vIX y1958 | | v5 vX"),
        ("v.III-v.V; v.XL", "v3 v5 v40 | | v6"),
        ("II-XIV", "v2 v14 | | v15"),
        ("v.C-D", " | v1 v100 | "),
        ("reel 1 (1950-1955); reels 2-3 (1957-1960)", "y1950 y1960 | v1 | y1956"),
        ("v.1-10 (1950-1959) (12 reels)", "v10 | | v11"),
        ("v.1-3; reels 1-25", "v3 | v9 | "),
        ("Available from 01/06/2000 until 12/23/2021.", "y2001 | y2000 y2021 | y1999 y2022"),
        ("Current issues only", " | v1 y1950 | "),
        ("reels 1-25", " | v1 v30 | "),
        ("v.1-5; Index v.6-10", "v5 | | v6 v11"),
        ("v.9-3", " | v5 v20 | "),
        ("v.5 2008-09", "v5 y2009 | | v7"),
        ("v.8-10 1958-60", "v9 y1960 | | v11 y1961"),
        ("v.84 no.6 2008 Dec", "v84.n6 | y2008 | v84.n5"),
        ("1950-55 1960-62", "y1951 y1961 | | y1957"),
        ("v.5 (1990)+", "v7 y2000 | | v4"),
        ("Microfilm: v.1-3; v.5-10 (1954-1959) bound", "v2 v10 | | v4 v11"),
        ("3 microfilm", " | v1 v3 | "),
        ("1990-01-01 - 1995-12-31", "y1990 y1993 y1995 | | y2001"),
        ("1/1990-12/1995", " | v1 v5 y1992 | "),
        ("1/05-12/10", " | v5 v20 | "),
        ("no.3/1990", " | n500 y1990 | "),
        ("no.1/52", "n30 | | n53"),
        ("v.1-4,(5),6-10", " | v5 v11 | "),
        ("v.1-9, 10:no.2, 12", "v9 | v12 v10.n12 | "),
        ("v.1-9, v.10:no.2, 12", "v9 v10.n12 | | v12"),
        ("v.1, no.1-4, 2, no.1-4", "v2.n1 | | v2.n5"),
        ("v.10:no.2-4,11-20 (1960-1970)", " | v15 v10.n15 | "),
        ("Available from 1997. Most recent 2 year(s) not available.", f"y{YEAR - 3} | y{YEAR - 2} | y1996"),
    ],
)
def test_textual_holdings(text, cases):
    check(holding(text), cases)
    check(holding(statements=(Statement(text=text),)), cases)


@pytest.mark.parametrize(
    ("text", "cases"),
    [
        ("v.1-10 $z Lacks v.5, v.7:no.2", "v4 v7.n1 | v7 | v5 v7.n2 v11"),
        ("v.1-10\n866 #0 $z LACKS: v. 3, no. 1-2, 4; v. 6", "v2 v3.n3 | v3 | v3.n4 v6"),
        ("v.1-10 lacks v.5", "v4 | | v5 v11"),
        ("v.1-10 (lacking v.5), v.12-20", "v4 v15 | | v5 v11"),
        ("v.1-10 lacking v.5, v.12-20", " | v4 v5 v15 | "),
        ("v.1-10, v.5 missing", " | v4 v5 | v11"),
        ("v.1-10 $z v.5 missing", "v4 | | v5"),
        ("v.1-10 $z lacks 3, 4", " | v1 v3 | v11"),
        ("v.1-4\n866 #0 $a v.5 $z lacks no.3", "v4 v5.n2 | v5 | v5.n3"),
        ("v.1-10 $z Index lacks v.5", "v4 | v5 | "),
        ("v.1-10 $z In storage except v.10", "v4 | v10 | "),
        ("v.1-10 $z Some issues missing", " | v4 | v11"),
        ("v.1-10 (incomplete)", " | v4 | v11"),
        ("v.1-10 $z Scattered issues", " | v4 | v11"),
        ("v.1-10\n866 #0 $a Copy 2: v.1-10 $z lacks v.5", "v4 | v5 | "),
        ("v.1- $z Current two years only", " | v4 | "),
        ("v.3-10 $z Current issues in the reading room", "v4 | v11 | v2"),
        ("v.1-10 $x lacks v.5", "v5 | | "),
        ("v.1-10 $z Library does not have v.5", "v4 | | v5"),
        ("v.1-10 $z v.5 not issued", "v4 | | v5"),
        ("v.1-10 $z Mangler v.5", "v4 | | v5"),
        ("v.1-10 $z Lacks pt.2", " | v2 | v11"),
        ("v.1-10 $z No v.5", "v4 | v5 | v11"),
        ("v.1-10 $z v.1-5 transferred to the Law Library", "v6 | v5 | v11"),
        ("1930-1960 $z Suspended 1942-1945", "y1950 | y1943 | y1961"),
        ("v.1-10\n866 #0 $a v.5 is not in the library", "v4 | v5 | "),
        ("v.1-10 $z v.1-5 in storage", "v5 | | v11"),
        ("v.1-10 $z Also v.15-20 on microfilm", "v5 | v15 | v11"),
        ("1990-1999 $z Continued by: Tides (2000-2010)", "y1995 | | y2005"),
        ("v.5-10 $z Earlier volumes on microfilm", "v5 | v2 | v11"),
        ("v.1- $z Library keeps 3 years", " | v1 | "),
        ("v.1(1990)- $z Subscription cancelled 2005", "y2004 | y2005 y2010 v90 | y1989"),
        ("1990-\n866 #0 $z No longer received", " | y2020 | y1989"),
        ("866 31 $8 1 $a v.55-56 $z lack v.55:no.4, 56:no.1,4", " | v55.n1 v56 | v55.n4 v56.n1 v56.n4 v57"),
        (f"{fixed(retention='6')}\n866 41 $a v.5-", " | v6 | v4"),
        (f"{fixed(completeness='3')}\n866 #0 $a v.1-9", " | v6 | v10"),
        (f"{fixed(completeness='2')}\n866 41 $a v.1-3,9", "v2 | | v6"),
        (f"{fixed(receipt='4')}\n866 #0 $a v.2-9", "v6 | v10 | v1"),
        (f"{fixed(receipt='5')}\n866 41 $a v.2-", " | v10 | v1"),
    ],
)
def test_lacks_and_retention(text, cases):
    check(holding(text), cases)


@pytest.mark.parametrize(
    ("text", "cases"),
    [
        ("21.1967,23-33,37,48", "v21.n37 | v21 y1967 | v21.n35 y1968"),
        ("6.1952,15u.30-32; 7.1953 - 9.1955", "v6.n31 v8 | v6 | v6.n20"),
        ("1.1947,1(4.Jan.) - 30.1976,44(25.Okt.); 30.1976,46(8.Nov.) -", "v29 v30.n46 | v30 y1976 | v30.n45"),
        ("v. 42, no. 1-v. 62, no. 7; Jan. 1942-July 1962.", "v50 y1950 | v62 | v62.n9 y1963"),
        ("v. 1-  ; Aug. 1931-", "v5 y1940 | | y1930"),
        ("v.1-10; 1965-1970", "v5 y1966 | v11 y1955 | "),
        ("1.1947 - 4.1950; 6.1952 - 52.1998; 1999 -", "y2005 | v60 | v5"),
        pytest.param("v.1=" * 2500, " | v1 | ", id="many alternatives"),
        pytest.param("v.1-3," * 2500, " | v1 v9 | ", id="longer than a field"),
        ("v.1(1960)- $z Title varies. Latest 2 years retained", " | y1990 | y1959"),
        ("v.1(1960)- $z Shelved as Tide notes. Cancelled 2005", "y2000 | y2015 | y1959"),
        ("v.1-20 $z Shelved as Proceedings. Zzqx blorf", " | v5 v21 | "),
        ("v.1(1960)- $z Superseded by Tide notes in 1980", "y1970 | y2000 | "),
        ("v.1-20 $z Index", " | v5 | v21"),
        ("v.1-20 $z Indexes shelved in Reference", "v5 | | v21"),
        ("v.1-20\n866 #0 $a v.7 $z Lacking", "v6 | v7 | v21"),
        ("v.1-20\n866 #0 $a [v.7]", "v6 | v7 | v21"),
        ("v.1-20 $z 60% complete", " | v5 | v21"),
        ("v.1-20 $z Shelved in Annex - Fragmentary", " | v5 | "),
        ("v.1-20 $z Volumes in Disarray", " | v5 | "),
        ("v.1-20 $z Some volumes in storage", "v5 | | v21"),
        ("1()-5(),6-10", "v7 | v3 | v11"),
        ("v.5A-v.9A", " | v7 | v10"),
        ("v.1(1960)-<v.40(1999)>", "v20 | v41 | "),
        ("v.3(1990/91)-v.5(1992/93), v.6(1993/94)", "y1991 y1993 y1990/91 | y1990 y1994 | y1995"),
        ("1990/91", "y1990/91 | y1990 y1990.m2 y1991.m11 | y1992"),
        ("1998-03", " | y1998 y2001 | y2004"),
        ("Available from 1997 until 2010. Most recent 2 year(s) available.", " | y2000 | y2012"),
        ("v.1-10 + index 1-25", "v5 | | v20"),
        ("Verfügbar von 1997 Band: 1 Heft: 1 bis 2005 Band: 9", "v5 y2000 | | v10"),
        ("no. 1 (1950) - no. 90 (1970) [Manquent les n° 12, 45 à 48]", "n13 | | n46"),
        ("v.1-13 $z Title change", "v5 | | v14"),
        ("Nr. 1.1950 - 40.1960", "n20 | v20 | n41"),
        ("1999 - 2018,12", "y2018.n3 | y2018 | y2018.n13"),
        ("1.1983(1984) - 11.1993(1994)", "y1993 | y1994 | y1995"),
        ("1.1950 - 10.1959 [N=3-4;7,2] [L=9]", "v5 y1954 v7.n1 | v7 v9 y1952 | v3 v7.n2"),
        ("1-5,6(1-3),7-20+", "v5 v6.n2 v30 | v6 | v6.n4"),
        ("1990(1-3),1991-1995", "y1990.n2 y1993 | y1990 | y1990.n4"),
        ("5(2)-10(4)", "v7 | v5 | v5.n1 v11"),
        ("1(65)-10(74)", " | v1 v5 v1.n65 | v11"),
        ("1巻1号(1950.1)-10巻6号(1959.6)", "v5 y1959.m6 | v10 | y1959.m7"),
        ("(1964) - no. 3139 (2016)", "n3139 y1980 | n900 | n3140 y1963"),
        ("no. 10 (1950) - no. 90 (1970) [Lac. n°48 et 54 (1962)] [en magasin]", "n50 y1960 | y1962 | n54"),
        ("(1956) - (2016) [Lacunes 1956-1968]", "y1970 | y1960 | y2017"),
        ("vol. 30 (1947) - vol. 90 (2007) [lac. 10%]", " | v40 | v91"),
        ("9ème année no. 7 (1921) - 16ème année no. 5 (1928)", "v10 | v9 | v17"),
        ("1. Bd. (1785)-3. Bd. (1791) =1. Heft-12. Heft", "v1 n5 | | v4 n13"),
        ("1(1950)-5(1954)-9(1958)", "v7 y1956 | | v10"),
        ("v.1-3, [4], 5-10", "v3 v5 | v4 | v11"),
        ("v.1-[4]-10", " | v4 | v11"),
        ("v.1-5, v.6 (inc.), v.7-10", "v5 v7 | v6 | v11"),
        ("v.1-10 (v.5 incomplete)", "v4 | v5 | v11"),
        ("v.1-10 (index in v.10)", "v10 | | v11"),
        ("v.1-10, 12 suppl.", " | v5 v12 | v11"),
        ("Index v.1-10; v.11-20", " | v15 | v5"),
        ("v.1-11:no.3-6", "v5 v11.n4 | v1 v11.n1 | v12"),
        ("1990-1995 - Microfilm", "y1995 | | y1996"),
        ("v.1-5, 12 volumes", " | v3 v12 | "),
        ("1950 and later", "y1990 | | y1949"),
        ("Available until 2000.", " | y1990 | y2001"),
        ("v.1(1990)-", "v30 | v900 | "),
        ("from:76 2014 until:78 2016", " | v77 | v79"),
        ("v.5 (1990:Jan., Mar.-Dec.)", " | v5 y1990 | v6"),
        ("v.1-9(1950-1954), v.13-20(1956-1959)", "y1953 | y1954 y1956 | y1955"),
        ("v.1-10(1950-1954), v.13-20(1956-1959)", "y1954 y1956 | | y1955"),
        ("v.1-10 $z Current issues in Arts & Humanities Library, 2nd Floor", "v5 | v11 | "),
        ("v.1-10 $z Lacks index", "v5 | | v11"),
        ("v.1-10 $z v.3, v.5 missing", "v4 | | v3 v5"),
        ("v.1-10 $z Missing issues: v.5:no.3; v.7", "v4 | v7 | v5.n3"),
        ("v.1-10 $z Library has v.3 only", " | v5 | v11"),
        ("v.1-10 $z Water damaged", " | v5 v11 | "),
        ("v.1-10\n866 #0 $a Hiányzik v.5", " | v4 v5 v11 | "),
        ("v.1-10\n866 #0 $a reels 1-25", "v5 | v11 | "),
    ],
)
def test_other_notations_and_notes(text, cases):
    check(holding(text), cases)


@pytest.mark.parametrize(
    ("label", "cases"),
    [
        ("V. 69 + INDEX (OCT. -DEC. 1982)", "y1982.m11 | v69 y1982 | v70 y1982.m3"),
        ("v. 82 (July-Sept. & Suppl. 2006)", " | v82 | v83"),
        ("v.12 index & v.13", " | v13 | v12"),
        ("77.2023 (10 Beilagen)", "v77 | | v78"),
        ("63.2009,H. 49 - 53 + Magazin für Kinder", " | v63.n50 | v64"),
        ("Jg.2024:Nr.5(2024)", "y2024.n5 v2024.n5 | y2024 v78 | y2023"),
        ("92/5-8 (2000:MAR. -APR. )", "v92.n6 | v92 | v92.n9"),
        ("V. 34:PT. 2:NO. 27-52 (1919)", "v34.n30 | v34 | v34.n5"),
        ("C. 1 V. 25 2010 PP. 830-1765", " | v25 y2010 | v26"),
        ("1965 V. 4", " | y1965 | y1966"),
        ("v. 56-57 (Jan.-Feb. 1981)", " | v56 v57 | v58"),
        ("v. 37 no. 1-24 (Jan 2015 - Dec 2015)", "v37 y2015 | | v38"),
        ("v.5 A-K", " | v5 | v6"),
        ("v.3 1st half", " | v3 | v4"),
        ("v.2 maps", " | v2 | v3"),
        ("v.5 special issue", " | v5 | v6"),
        ("2018,Nr 30 (Stress lass nach)", " | y2018.n30 | y2018.n29 y2019"),
        ("v.5 Tides 6", " | v5 v6 v7 | "),
        ("v.328 (May-Jun. 1993) Index (Jan.-Jun. 1993)", " | v328 y1993.m5 | v329"),
        ("v. 67 (N0v.-Dec. 1991)", " | y1991 y1991.m3 | "),
        ("v.5 (1990) Missing no.11 & 13", "v5.n12 | v5 y1990 | v5.n13"),
        ("v.75 (1958) Missing no.8-11 (Aug.-Nov. 1958)", "v75.n2 | v75 | v75.n9"),
        ("v.45 et seq.", " | v45 v46 | v44"),
        ("v.45 + zzqx", " | v45 | v46"),
        ("v.5 missing", " | v5 | v6"),
        ("V. 3,AUG-JUN 1942-43", " | v10 | "),
        ("1998-2", " | y2000 | "),
    ],
)
def test_labels(label, cases):
    check(holding(items=(piece(label),)), cases)


@pytest.mark.parametrize(
    ("text", "cases"),
    [
        ("1990:Apr.-1992:Sept.", "y1990.m4 y1991.m1 y1992.m9 | y1990 | y1990.m3 y1992.m10"),
        ("v.8 (1991:Mar.-June)", "v8.y1991.m4 | v8.y1991 | v8.y1991.m9"),
        ("v.5:no.3(1990:Mar.)", "v5.n3.y1990.m2 y1990.m3 | | y1990.m4"),
        ("Sept. 18, 1851-Dec. 2009", "y1851.m10 | y1851.m9 | y1851.m8"),
        ("Spring 1990-Fall 1991", " | y1990.m1 y1991.m12 | y1992.m1"),
        ("Available from 01/04/1995 until 30/04/2020.", "y2020.m4 | y1995.m2 y1995.m6 | y2020.m5"),
        ("1990-", "y2026.m12 | y2027.m1 | y1989.m12"),
        ("1990- $z Most recent 6 month(s) not available.", "y2026.m5 y2025 | y2026.m6 y2026 | y2026.m7"),
        ("1990- $z Most recent 1 year(s) 6 month(s) not available.", "y2025.m5 | y2025 | y2025.m7"),
        ("1990- $z Most recent 1 calendar year(s) not available.", "y2025 y2025.m12 | | y2026.m1"),
        ("1990- $z Moving wall: 5 years", "y2020 | y2021.m3 | y2022"),
        ("1990- $z with a 30 day embargo", "y2026.m10 | y2026.m11 | y2026.m12"),
        ("v.1(1990)- $z 1 year embargo", "v10 v35.y2024 | v30 | v37.y2026"),
        ("Available from 1997.<br>Most recent 12 month(s) not available.<br>", "y2000 | | y2026"),
        ("Most recent 2 calendar year(s) available.", "y2025 | v3 | y2024"),
        ("Conservé pendant 5 année(s)", " | y2020 y2026 | y2010"),
        (f"{MONTHLY}\n863 40 $8 1.1 $a 1-3 $b 4-6 $i 1990-1992 $j 04-06", "y1990.m4 | | y1992.m7"),
    ],
)
def test_months_and_moving_walls(text, cases, fixed_today):
    check(holding(text), cases)


def test_a_moving_wall_follows_the_date(monkeypatch):
    held = holding("1990- $z Most recent 1 year(s) not available.")
    for today, expected in ((date(2026, 6, 1), "not_held"), (date(2028, 6, 1), "held")):
        monkeypatch.setattr(spans, "today", lambda today=today: today)
        assert answer(held, wanted("y2026")).answer == expected


def test_each_link_answers_for_its_own_coverage():
    links = tuple(
        Link(url=f"https://example.org/{at}", materials=text) for at, text in enumerate(["v.1-5", "v.6-9"])
    )
    found = answer(holding(links=links), wanted("v7"))
    assert (found.answer, [link.answer for link in found.links]) == ("held", ["not_held", "held"])
    check(holding(links=(*links, Link(url="https://example.org/all"))), "v7 | v20 | ")


@pytest.mark.parametrize(
    ("note", "cases"),
    [
        ("Most recent 2 years not available", "y2000 | | y2026"),
        ("Abstracts only", " | y2000 | "),
        ("Access restricted to subscribers", "y2000 | | y1950"),
    ],
)
def test_the_note_of_a_bibliographic_link_counts(note, cases, fixed_today):
    (online,) = read(
        record(f"001 b\n856 40 $3 v.10(1959)- $u https://example.org $z {note}", SERIAL)
    ).holdings
    check(online, cases)


def test_a_member_can_declare_that_its_summaries_state_every_gap():
    summary = "866 30 $a 1.1960 - 5.1964; 7.1966 - 9.1968"
    check(holding(summary), " | v3 | v6")
    check(holding(summary, summaries_state_gaps=True), "v3 y1967 | | v6")


def test_pieces_hold_a_year_or_a_volume_between_them():
    halves = piece("v.5 Jan.-June 1990"), piece("v.5 July-Dec. 1990")
    check(holding(items=halves), "y1990 | | y1991")
    check(holding(items=(halves[0], piece("v.5 Aug.-Dec. 1990"))), " | y1990 | ")


@pytest.mark.parametrize("note", ["Index only", "Supplement", "Current issue only"])
def test_a_note_can_say_that_a_piece_is_less_than_its_label(note):
    check(holding(items=(piece("v.45", notes=(note,)),)), " | v45 | v46")


def test_a_piece_that_is_incomplete_puts_the_statement_in_doubt():
    check(holding("v.1-10", items=(piece("v.5", notes=("Lacks no.3",)),)), "v4 | v5 | v11")
    check(holding("v.1-10", items=(piece("v.5 (inc.)"), piece("v.5"))), "v5 | | ")


def test_summaries_prove_nothing():
    check(holding("v.1-10", level="3"), " | v5 | v11")
    check(holding(statements=(Statement(text="v.1-10", is_summary=True),)), " | v5 | v11")


def test_a_holding_that_says_nothing_may_have_anything():
    check(holding(), " | v1 y1990 | ")
    check(holding(items=(piece(""),)), " | v1 | ")


def test_a_location_note_can_name_lacks():
    check(holding("v.1-10", notes=("Library lacks v.4",)), "v3 | | v4")


def test_a_part_that_cannot_be_placed_is_never_ruled_out():
    check(holding("v.1-10"), " | vA nspecial y12 | ")


def test_pieces_prove_what_a_summary_cannot():
    held = holding(
        "866 31 $8 1 $a v.55-56 $z lack v.55:no.4, 56:no.1,4",
        items=(piece("v.55:no.1-3"), piece("v.56:no.2-3", Status.ON_LOAN)),
    )
    check(held, "v55.n2 v56.n3 | v55 | v55.n4")
    assert [item.answer for item in answer(held, wanted("v56.n3")).items] == ["not_held", "held"]


@pytest.mark.parametrize(
    ("statuses", "expected"),
    [
        ([Status.LOST], "not_held"),
        ([Status.WITHDRAWN], "not_held"),
        ([Status.MISSING], "possibly"),
        ([Status.ON_ORDER], "possibly"),
        ([Status.LOST, Status.ON_LOAN], "held"),
    ],
)
def test_the_status_of_a_piece_counts(statuses, expected):
    items = tuple(piece("", status, field_link="1.5") for status in statuses)
    found = answer(holding("863 41 $8 1.5 $a 109 $b 1-6 $i 1990 $j 01-06", items=items), wanted("v109.n2"))
    assert found.answer == expected
    assert {item.answer for item in found.items} == {"held"}


@pytest.mark.parametrize(
    "fields",
    ["863 41 $8 1.1 $a 2 $t 1\n863 41 $8 1.2 $a 2 $t 2", f"{fixed().replace('001', '002')}\n866 41 $a v.2"],
)
def test_a_lost_copy_says_nothing_of_another(fields):
    check(holding(fields, items=(piece("v.2", Status.LOST),)), " | v2 | v3")


def test_a_label_does_not_fill_a_gap_that_the_statement_shows():
    held = holding("v.6, v.7:no.2-v.8, v.12", items=(piece("v.6-8"), piece("v.10"), piece("v.13")))
    check(held, "v7.n2 v10 v13.n1 | v7.n1 | v9")
    assert [gap.text for gap in runs([held]).combined.gaps] == ["v.7:no.1", "v.9", "v.11"]


def test_pieces_alone():
    items = (
        piece("v.1/2"),
        piece("v.3 c.2 + index"),
        piece("v.4 (inc.)"),
        piece("v.5 suppl."),
        piece("v.6", kind=Kind.INDEX),
    )
    check(holding(items=items), "v2 v3 | v4 y1990 | v5 v6")


def test_statements_date_the_pieces():
    held = holding("v.1-2(1950-1951), v.9(1958)", items=(piece("v.1"), piece("v.9")))
    check(held, "y1958 | | y1980")
    assert [item.answer for item in answer(held, wanted("y1958")).items] == ["not_held", "possibly"]


def test_ten_thousand_pieces():
    numbers = range(1, 20_000, 2)
    fields = "\n".join(["853 20 $8 1 $a v.", *(f"863 41 $8 1.{n} $a {n}" for n in numbers)])
    found = answer(
        holding(fields, items=tuple(piece("", field_link=f"1.{n}") for n in numbers)), wanted("v7777")
    )
    assert [item.field_link for item in found.items if item.answer != "not_held"] == ["1.7777"]
