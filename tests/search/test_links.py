from onshelf.model import Relationship, Title
from onshelf.search.links import LinkedNumbers, TitlesByNumber
from tests.support.records import record


def title(id, fields):
    return Title(id=id, record=record(f"245 00 $a {id}\n{fields}"), sources=(), holdings=())


def test_only_titles_that_share_a_number_with_the_start_are_examined(monkeypatch):
    start = title("start", "022 ## $a 0028-0836\n785 00 $x 0036-8075")
    later = title("later", "022 ## $a 0036-8075")
    earlier = title("earlier", "022 ## $a 0140-6736\n785 00 $x 0028-0836")
    others = [title(f"other{number}", f"035 ## $a (OCoLC){number}") for number in range(1, 50)]
    examined, relation = [], LinkedNumbers.relation
    monkeypatch.setattr(
        LinkedNumbers, "relation", lambda *both: examined.append(both[1].id) or relation(*both)
    )

    found = LinkedNumbers((), [start]).among(TitlesByNumber([*others, later, earlier]))

    assert {each.id: how for each, how in found} == {
        "later": Relationship.SUCCEEDING,
        "earlier": Relationship.PRECEDING,
    }
    assert sorted(examined) == ["earlier", "later"]
