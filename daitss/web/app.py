"""The web application."""

from fastapi import FastAPI

from ..config.settings import Config


def create_app(config: Config) -> FastAPI:
    app = FastAPI(title=config.settings.archive.name, openapi_url=None)

    @app.get("/healthz")
    def health() -> dict[str, str]:
        return {"status": "ok"}

    return app
