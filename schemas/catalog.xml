<?xml version="1.0" encoding="UTF-8"?>
<!-- The well-known URLs that our own schemas stand in for. Every schema here is also found by its namespace. -->
<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">
  <system systemId="http://www.loc.gov/standards/xlink/xlink.xsd" uri="xlink.xsd"/>
  <system systemId="http://www.loc.gov/standards/mets/xlink.xsd" uri="xlink.xsd"/>
  <system systemId="http://www.w3.org/1999/xlink.xsd" uri="xlink.xsd"/>
  <system systemId="http://www.w3.org/2001/xml.xsd" uri="xml.xsd"/>
  <system systemId="http://www.loc.gov/mods/xml.xsd" uri="xml.xsd"/>
  <!-- report.xsd has this namespace too, and is found only by its file name. -->
  <uri name="http://www.fcla.edu/dls/md/daitss/" uri="agreement.xsd"/>
</catalog>
