"""XSLT as a step of an action plan. A result that is JATS is finished, proved and rendered as an article."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from daitss.model import Status, UsageError, Value
from daitss.plugin import Comparison, Conversion, Tool, Transformation, TransformationFailed

_COUNTS = ("authors", "references", "figures", "tables", "formulas")
_UNKNOWN = "unknown:"
"""How a stylesheet's `xsl:message` begins when it names markup that the stylesheet does not know."""
_MOST_NAMED = 8


class Xslt(Transformation):
    accepts = ("XML",)
    produces = "XML"
    losses = ("markup", "characters", "rendition", Comparison.VALIDITY)
    tools = (Tool("lxml"), Tool("latex2mathml"))
    defaults: ClassVar[Mapping[str, Value]] = {
        "stylesheet": "",
        "rendition": True,
        "ignore": "",
        **dict.fromkeys(_COUNTS, ""),
    }
    file_options = ("stylesheet",)
    reads_package = True

    _lacks: Sequence[tuple[str, str, str]] = ()
    """What `convert` knows to be lost: the property, the kind of loss, and the words for it."""

    @classmethod
    def files_for(cls, options: Mapping[str, Value]) -> Sequence[Path]:
        from lxml import etree

        from .stylesheet import Stylesheet

        for name in filter(options.get, _COUNTS):
            try:
                etree.XPath(f"count({options[name]})")
            except etree.XPathError as error:
                raise UsageError(f"The option {name} must be an XPath, such as //Author: {error}.") from error
        return list(Stylesheet.named(str(options["stylesheet"])).contents)

    @property
    def _paths(self) -> dict[str, str]:
        return {name: str(self.options[name]) for name in _COUNTS if self.options[name]}

    @property
    def _ignored(self) -> list[str]:
        return [name.rpartition(":")[2] for name in str(self.options["ignore"]).replace(",", " ").split()]

    def convert(self, source: Path, folder: Path) -> Conversion:
        from lxml import etree

        from . import validity
        from .links import Finder, rewrite_links
        from .proof import uncounted
        from .source import read_source
        from .stylesheet import Stylesheet

        self._stylesheet = Stylesheet.named(str(self.options["stylesheet"]))
        article = read_source(source, self.resolver)
        result, messages = self._stylesheet.apply(article.tree)
        # Read again, so that the tree is what any reader of the stored file will find.
        parser = etree.XMLParser(huge_tree=True, collect_ids=False, resolve_entities=False)
        root = etree.fromstring(etree.tostring(result.getroot()), parser)
        unknown = [each.removeprefix(_UNKNOWN).strip() for each in messages if each.startswith(_UNKNOWN)]
        unknown += self._unmentioned(article.tree.getroot(), root)
        self._lacks = [
            *_lack("markup", "markup that the stylesheet does not know, whose text is kept: {}", unknown),
            *_lack(
                "characters",
                "entities that no DTD at hand defines, left by name: {}",
                article.unknown_entities,
            ),
        ]
        notes = [f"The stylesheet said: {each}" for each in messages if not each.startswith(_UNKNOWN)]
        notes += _note("As the plan asks, the text of these was not compared: {}.", self._ignored)
        if root.tag != "article":
            validity.write(root, result.docinfo.doctype, folder / "result.xml")
            return Conversion(
                folder / "result.xml", notes=("The result is not JATS, so it has no rendition.", *notes)
            )
        missing = rewrite_links(root, Finder(self.package, source, article.entity_targets()))
        notes += _note("It refers to files that are not in the package: {}.", missing)
        notes += _note(
            "It points to IDs that it lacks, so these are not links: {}.", validity.mend_identifiers(root)
        )
        notes += _note(
            "The plan gives no XPath by which to count its {}.",
            uncounted(article.tree.getroot(), self._paths),
        )
        main = folder / "article.xml"
        validity.write(root, result.docinfo.doctype if result.docinfo.system_url else validity.DOCTYPE, main)
        self._faults = validity.faults_of(main, self.resolver)
        if self._faults is None:
            notes.insert(
                0, "Its validity as JATS was not checked, since that DTD is not in the schema catalog."
            )
        elif not self._faults:
            notes.insert(0, "It is valid against the JATS DTD.")
        return self._with_rendition(root, Conversion(main, notes=tuple(notes)))

    def _unmentioned(self, source: Any, result: Any) -> list[str]:
        """XSLT passes over an element that no template names, and an operator's stylesheet may not say so."""
        from .namespaces import local_name

        if self._stylesheet.builds_on_ours:
            return []
        known = {*self._stylesheet.names(), *map(local_name, result.iter()), *self._ignored}
        met = (each for each in source.iterdescendants("{*}*") if local_name(each) not in known)
        ignored = set(self._ignored)
        wanted = (each for each in met if ignored.isdisjoint(map(local_name, each.iterancestors())))
        return sorted(set(map(local_name, wanted)))

    def _with_rendition(self, root: Any, made: Conversion) -> Conversion:
        """The JATS is worth keeping even if no page can be made of it."""
        from .rendition import render

        if not self.options["rendition"]:
            return made
        try:
            return render(root, made, self.package, self.seconds)
        except TransformationFailed as failure:
            self._lacks = [*self._lacks, *_lack("rendition", "an HTML rendition ({})", [str(failure)])]
            return made

    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        from . import proof
        from .source import read_source

        before, after = (read_source(path, self.resolver).tree.getroot() for path in (source, result.main))
        yield from proof.text_comparisons(before, after, self._ignored)
        if after.tag == "article":
            yield from proof.count_comparisons(before, after, self._paths)
            yield from self._validity()
        for name, loss, words in self._lacks:
            yield Comparison(name, "whole", "not whole", False, proof.READER, loss, words)

    def _validity(self) -> Iterator[Comparison]:
        """An operator's stylesheet must make valid JATS of any source that is not known to be at fault."""
        from .proof import READER

        if self._faults is None:
            return
        excused = self._stylesheet.is_ours or bool(self.verdict and self.verdict.status is Status.INVALID)
        found, loss = "invalid" if self._faults else "valid", Comparison.VALIDITY if excused else ""
        lacks = f"validity as JATS ({', '.join(self._faults[:2])})"
        yield Comparison("JATS", "required to be valid", found, not self._faults, READER, loss, lacks)


def _note(sentence: str, names: Sequence[str]) -> list[str]:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return [sentence.format(", ".join(names[:_MOST_NAMED]) + more)] if names else []


def _lack(loss: str, words: str, names: Sequence[str]) -> list[tuple[str, str, str]]:
    return [(f"all {loss}", loss, each) for each in _note(words, names)]
