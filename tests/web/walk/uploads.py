"""Uploads in pieces, and the page that follows a deposit."""

from daitss.access.deposits import resumable
from daitss.access.deposits.deposit_form import DepositForm
from daitss.workflows.preprocessing.partial_uploads import PlannedFile
from tests.web.walk import SIGNED_IN, THE_ACCOUNT, WITH_THE_RIGHT, Visit

API = "/api/v1"
NEW = {"account": "{account}", "files": [{"path": "note.txt", "size": 4}]}
ITS_SENDER = {"stranger": 401, "outsider": 404, "reader": 404, "operator": 404}


def upload(world):
    """Of `staff`, and whole."""
    staff = world.actors["staff"]
    begun = resumable.begin(staff, DepositForm(plain=True, title=world.title), [PlannedFile("note.txt", 4)])
    return {"id": resumable.add_piece(staff, begun.id, 0, b"Note").id}


VISITS = [
    Visit("GET /deposit/{ieid}", THE_ACCOUNT, {"ieid": "{ieid}"}),
    Visit("POST /uploads", WITH_THE_RIGHT, NEW, from_script=True),
    Visit("PUT /uploads/{id}", ITS_SENDER, given=upload, from_script=True),
    Visit("POST /uploads/{id}/deposit", ITS_SENDER, given=upload, from_script=True),
    Visit("POST /uploads/{id}/discard", ITS_SENDER, given=upload),
    Visit(f"POST {API}/uploads", WITH_THE_RIGHT, NEW),
    Visit(f"GET {API}/uploads", SIGNED_IN),
    Visit(f"GET {API}/uploads/{{id}}", ITS_SENDER, given=upload),
    Visit(f"PUT {API}/uploads/{{id}}", ITS_SENDER, given=upload),
    Visit(f"POST {API}/uploads/{{id}}/deposit", ITS_SENDER, given=upload),
    Visit(f"DELETE {API}/uploads/{{id}}", ITS_SENDER, given=upload),
]
