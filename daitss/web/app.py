"""The web application, put together from the modules in pages/ and api/.

A module's `router` is mounted behind the sign-in and CSRF check, or behind the bearer token. Its
`unguarded` router, for the few routes that make their own checks, is mounted as it is.
"""

import importlib
import pkgutil
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any

from fastapi import Depends, FastAPI
from fastapi.staticfiles import StaticFiles

from daitss import __version__
from daitss.config.settings import Config

from . import api, pages
from .api.models import Failure
from .authentication import own_form, signed_in, with_token
from .dashboard_cache import DashboardCache
from .errors import handle_errors
from .identifier_middleware import IdentifierMiddleware
from .security_middleware import SecurityMiddleware
from .served_archive import ServedArchive

_API = "/api/v1"
_FAILURES: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Failure, "description": "The request is wrong, not allowed or refused."},
    503: {"model": Failure, "description": "The archive is in trouble. Try again later."},
}


def _modules(package: ModuleType) -> list[ModuleType]:
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    return [importlib.import_module(module.name) for module in found]


def create_app(config: Config, own_url: str = "") -> FastAPI:
    # FastAPI causes this warning and hides it, except for a model that is built at its first use.
    warnings.filterwarnings("ignore", "The 'alias' attribute with value", module="pydantic")
    app = FastAPI(
        title="DAITSS",
        summary="Everything that the console does, for scripts.",
        version=__version__,
        openapi_url=f"{_API}/openapi.json",
        # These two pages would load scripts from other sites.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.served, app.state.surveys, app.state.navigation = (
        ServedArchive(config, own_url),
        DashboardCache(),
        [],
    )
    app.add_middleware(IdentifierMiddleware)
    app.add_middleware(SecurityMiddleware)
    handle_errors(app)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for module in _modules(pages):
        app.state.navigation += getattr(module, "NAVIGATION", ())
        if hasattr(module, "router"):
            checks = [Depends(signed_in), Depends(own_form)]
            app.include_router(module.router, dependencies=checks, include_in_schema=False)
        if hasattr(module, "unguarded"):
            app.include_router(module.unguarded, include_in_schema=False)
    for module in _modules(api):
        if hasattr(module, "router"):
            checks = [Depends(with_token)]
            app.include_router(module.router, prefix=_API, dependencies=checks, responses=_FAILURES)
    return app
