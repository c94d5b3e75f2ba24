"""An article's rendition."""

from tests.web.walk import WITH_THE_RIGHT, Visit


def _article(world):
    from daitss.access.holdings import holdings, renditions
    from tests.support.articles import jats

    actor = world.site.actor
    if not hasattr(world, "article"):
        world.article = world.site.archived(world.account, {"a.xml": jats()}, title=world.title)
    [page] = renditions.renditions(actor, holdings.find_package(actor, world.article))
    return {"ieid": world.article, "location": page.location}


VISITS = [
    Visit("GET /packages/{ieid}/rendition", WITH_THE_RIGHT, given=_article),
    Visit("GET /packages/{ieid}/rendition/{location}", WITH_THE_RIGHT, given=_article, status=200),
]
