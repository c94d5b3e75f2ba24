"""The search index."""

from tests.web.walk import OPERATORS, SIGNED_IN, THE_ACCOUNT, Visit

API = "/api/v1"

VISITS = [
    Visit("GET /search-index", SIGNED_IN),
    Visit("POST /search-index/retries", OPERATORS),
    Visit(f"GET {API}/search-index", THE_ACCOUNT, {"account": "{account}"}),
    Visit(f"POST {API}/search-index/retries", OPERATORS, {"account": "{account}"}),
]
