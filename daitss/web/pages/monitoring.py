"""What monitoring systems ask."""

from fastapi import APIRouter

unguarded = APIRouter()


@unguarded.get("/healthz")
async def health() -> dict[str, str]:
    return {"status": "ok"}
