"""Settings for OpenPGP signatures."""

from pydantic import Field

from .reading import Section


class Signing(Section):
    key_file: str = Field(
        default="",
        description="A file with the OpenPGP secret key that signs DIPs, from the home. Empty signs none.",
    )
    passphrase: str = Field(
        default="",
        repr=False,
        description="Its passphrase, if any. Best given as DAITSS_SIGNING__PASSPHRASE.",
    )
