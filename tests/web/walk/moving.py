"""Exports, and the DIPs of a collection."""

from daitss.access.requests import dip_orders, requests
from tests.web.walk import SIGNED_IN, THE_ACCOUNT, WITH_THE_RIGHT, Visit
from tests.web.walk.collections import collection


def filled_collection(world):
    id, site = collection(world)["id"], world.site
    site.finished(requests.correct_description(site.actor, site.archived(world.account), {}, collection=id))
    return {"id": id}


def order(world):
    view = dip_orders.request_dips(world.site.actor, filled_collection(world)["id"], world.account)
    world.site.finished(view.members[0].job.id)
    return {"order": view.order.id}


VISITS = [
    Visit("GET /packages/{ieid}/export", WITH_THE_RIGHT, {"ieid": "{ieid}", "format": "eark"}),
    Visit("GET /api/v1/packages/{ieid}/export", WITH_THE_RIGHT, {"ieid": "{ieid}"}),
    Visit("POST /dip-orders", WITH_THE_RIGHT, {"account": "{account}"}, filled_collection),
    Visit("GET /dip-orders/{order}", THE_ACCOUNT, given=order),
    Visit("GET /dip-orders/{order}/download", WITH_THE_RIGHT, given=order),
    Visit("POST /dip-orders/{order}/cancel", WITH_THE_RIGHT, given=order),
    Visit(
        "POST /api/v1/accounts/{code}/dip-orders",
        WITH_THE_RIGHT,
        {"code": "{account}"},
        lambda world: {"collection": filled_collection(world)["id"]},
    ),
    Visit("GET /api/v1/dip-orders", SIGNED_IN, given=order),
    Visit("GET /api/v1/dip-orders/{order}", THE_ACCOUNT, given=order),
    Visit("GET /api/v1/dip-orders/{order}/download", WITH_THE_RIGHT, given=order),
    Visit("DELETE /api/v1/dip-orders/{order}", WITH_THE_RIGHT, given=order),
]
