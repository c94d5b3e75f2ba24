"""Settings for what the archive takes in."""

import codecs
import re
from collections.abc import Callable
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from daitss.model.journals import check_file_pattern, field_rule, reference_rule

from .reading import Section

_RULE_READERS: dict[str, Callable[[str], object]] = {
    "article_files": check_file_pattern,
    "article_references": reference_rule,
    "article_fields": field_rule,
}


class Limits(Section):
    files: int = Field(default=1_000_000, gt=0, description="The most files in one package.")
    unpacked_bytes: int = Field(default=2**41, gt=0, description="The largest package, once unpacked.")
    descriptor_bytes: int = Field(default=2**30, gt=0, description="The largest descriptor or manifest.")
    nesting: int = Field(default=3, ge=0, description="How deep archives within a package are unpacked.")


class Watch(Section):
    settle_seconds: float = Field(
        default=5,
        ge=0,
        description="How long a drop that looks whole must stay unchanged before it is taken.",
    )
    incomplete_seconds: float = Field(
        default=90,
        ge=0,
        description="The same, for a drop that looks unfinished. An upload may stall this long and survive; "
        "a package that really lacks a file waits this long for its rejection.",
    )


class Profile(Section):
    """An account's own rules for Preprocessing, kept in its policy."""

    plain_folders: bool = Field(
        default=False,
        description="Accept a folder or a single file with no descriptor, and generate its METS.",
    )
    checksum_files: tuple[str, ...] = Field(
        default=("*.md5", "*.sha1", "*.sha256", "*.sha512", "md5sum*", "sha*sum", "sha*sums", "sha*sum*.txt"),
        description="Patterns of the md5sum-style files in a package.",
    )
    zip_code_page: str = Field(
        default="",
        description="The code page of names in zips that do not say, such as cp932 for Japanese Windows.",
    )
    metadata_only: bool = Field(default=False, description="Accept METS that describes no files.")
    remote_files: bool = Field(
        default=False, description="Accept METS that places files on a web server. They are not fetched."
    )
    test_packages: Literal["keep", "check"] = Field(
        default="keep", description="Whether a package marked TEST is archived, or only checked."
    )
    drop: tuple[str, ...] = Field(
        default=(), description="Patterns of files to leave out, unless a descriptor or a bag lists them."
    )
    name_patterns: tuple[str, ...] = Field(
        default=(),
        description="Regular expressions whose named groups take metadata from names.",
    )
    unpack: tuple[str, ...] = Field(
        default=(), description="Patterns of zips and tars in a package to unpack. They are kept as well."
    )
    schematron_errors: tuple[str, ...] = Field(
        default=(), description="Schematron files, in the home's schemas folder, whose failures reject."
    )
    schematron_warnings: tuple[str, ...] = Field(
        default=(), description="Schematron files, in the home's schemas folder, whose failures warn."
    )
    require_approval: bool = Field(
        default=False, description="Hold each package until an operator resumes it."
    )
    journal_articles: bool = Field(
        default=False, description="Take each publisher's delivery apart, and make each article a package."
    )
    article_dtds: tuple[str, ...] = Field(
        default=(), description="Patterns of the public identifiers of the DTDs that articles should have."
    )
    article_texts: tuple[str, ...] = Field(
        default=(), description="Patterns of the files that are articles' texts. Default: known by content."
    )
    article_files: tuple[str, ...] = Field(
        default=(), description="Patterns of further files of an article, such as pdf/{doi_suffix}.pdf."
    )
    article_references: tuple[str, ...] = Field(
        default=(),
        description="Rules of the form REFERENCE -> FILES, where a text's names are not its files'.",
    )
    article_fields: tuple[str, ...] = Field(
        default=(), description="Rules of the form FIELD = XPATH, for where a DTD keeps the DOI and the like."
    )
    delivery_parts: str = Field(
        default="",
        description="A regular expression whose group `delivery` is alike in the archives of a delivery.",
    )

    @field_validator("article_files", "article_references", "article_fields")
    @classmethod
    def _are_rules(cls, rules: tuple[str, ...], field: ValidationInfo) -> tuple[str, ...]:
        for rule in rules:
            _RULE_READERS[str(field.field_name)](rule)
        return rules

    @field_validator("delivery_parts")
    @classmethod
    def _names_the_delivery(cls, pattern: str) -> str:
        if pattern and "delivery" not in _compiled(pattern).groupindex:
            raise ValueError(rf"{pattern!r} needs the group `delivery`, as in (?P<delivery>.+)_\w+\.zip.")
        return pattern

    @field_validator("zip_code_page")
    @classmethod
    def _is_a_code_page(cls, name: str) -> str:
        try:
            if name and b"A/".decode(name) != "A/":
                raise LookupError
        except (LookupError, ValueError) as error:
            raise ValueError(f"{name!r} is not a code page. Write one such as cp852 or cp932.") from error
        return name and codecs.lookup(name).name

    @field_validator("name_patterns")
    @classmethod
    def _name_what_they_take(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        for pattern in patterns:
            if not _compiled(pattern).groupindex:
                raise ValueError(f"{pattern!r} takes nothing. Name a group, as in (?P<title>.+).")
        return patterns


def _compiled(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except re.error as error:
        raise ValueError(f"{pattern!r} is not a regular expression: {error}.") from error
