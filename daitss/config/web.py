"""Settings for the web server."""

from pydantic import Field

from .reading import Section


class Web(Section):
    host: str = Field(default="127.0.0.1", min_length=1, description="The address that it listens on.")
    port: int = Field(default=8470, ge=0, le=65535, description="Its port. 0 picks a free one.")
