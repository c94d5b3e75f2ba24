"""Small sound XML files, schemas and DTDs."""

from daitss.schema_catalog import SchemaCatalog
from tests.support.parsing import parse

XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
NOTE_DTD = '<!ELEMENT note (to)>\n<!ELEMENT to (#PCDATA)>\n<!ENTITY who "Ann">\n'


def schema(body, namespace="urn:note"):
    return (
        f'<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" targetNamespace="{namespace}" '
        f'xmlns="{namespace}" elementFormDefault="qualified">{body}</xs:schema>'
    )


NOTE_XSD = schema('<xs:element name="note" type="xs:integer"/>')
COUNT_XSD = schema('<xs:simpleType name="Count"><xs:restriction base="xs:integer"/></xs:simpleType>')


def including(location):
    """A schema for notes that takes its type from COUNT_XSD at `location`."""
    return schema(f'<xs:include schemaLocation="{location}"/><xs:element name="note" type="Count"/>')


def note(location, content="7"):
    return (
        f'<?xml version="1.0"?>\n<note xmlns="urn:note" {XSI} xsi:schemaLocation="urn:note {location}">'
        f"{content}</note>\n"
    )


def mets(metadata="", location="http://www.loc.gov/standards/mets/mets.xsd"):
    section = f'<dmdSec ID="d"><mdWrap MDTYPE="OTHER"><xmlData>{metadata}</xmlData></mdWrap></dmdSec>'
    return (
        f'<?xml version="1.0"?>\n<mets xmlns="http://www.loc.gov/METS/" {XSI} '
        f'xsi:schemaLocation="http://www.loc.gov/METS/ {location}">'
        f"{section if metadata else ''}<structMap><div/></structMap></mets>"
    )


def write(folder, files):
    """Returns the path of the first file."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def judge(datafile, folder, content, beside=None):
    """Parse `content` as a file of the package `folder`."""
    path = write(folder, {"subject": content, **(beside or {})})
    return parse(datafile, path, SchemaCatalog().resolver(folder))
