<?xml version="1.0" encoding="UTF-8"?>
<!-- The first of three passes, and the order of all three. An article is given uniform namespaces, then
     converted by templates with no mode, and then tidied (tidy.xsl). -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:exsl="http://exslt.org/common"
    xmlns:mml="http://www.w3.org/1998/Math/MathML"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:ali="http://www.niso.org/schemas/ali/1.0/"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    xmlns:sb="http://www.elsevier.com/xml/common/struct-bib/dtd"
    xmlns:sa="http://www.elsevier.com/xml/common/struct-aff/dtd"
    xmlns:tb="http://www.elsevier.com/xml/common/table/dtd"
    exclude-result-prefixes="ali exsl mml xlink ce sb sa tb">

  <xsl:template match="/">
    <xsl:variable name="plain"><xsl:apply-templates select="*" mode="plain"/></xsl:variable>
    <xsl:variable name="converted"><xsl:apply-templates select="exsl:node-set($plain)/*"/></xsl:variable>
    <xsl:apply-templates select="exsl:node-set($converted)/*" mode="tidy"/>
  </xsl:template>

  <xsl:variable name="root-namespace" select="namespace-uri(/*)"/>
  <xsl:variable name="known" select="concat($holds-text, $holds-paragraphs, $other-elements)"/>

  <!-- An element's usual prefix and name. Whether the article's own elements and those of CALS tables have a
       namespace depends on the publisher, and on whether the DTD was read. -->
  <xsl:template match="*" mode="usual-name">
    <xsl:variable name="uri" select="namespace-uri()"/>
    <xsl:choose>
      <xsl:when test="$uri = '' or local-name() = 'entry' or local-name() = 'colspec'"/>
      <xsl:when test="self::ce:*">ce:</xsl:when>
      <xsl:when test="self::sb:*">sb:</xsl:when>
      <xsl:when test="self::sa:*">sa:</xsl:when>
      <xsl:when test="self::tb:*">tb:</xsl:when>
      <xsl:when test="starts-with($uri, 'http://www.niso.org/schemas/ali/1.0')">ali:</xsl:when>
      <xsl:when test="$uri = $root-namespace or contains($uri, 'oasis') or contains($uri, '/cals/')"/>
      <xsl:when test="starts-with($uri, 'http://www.elsevier.com/xml/ja/')"/>
      <xsl:when test="contains(name(), ':')">
        <xsl:value-of select="concat(substring-before(name(), ':'), ':')"/>
      </xsl:when>
      <xsl:otherwise>other:</xsl:otherwise>
    </xsl:choose>
    <xsl:value-of select="local-name()"/>
  </xsl:template>

  <xsl:template match="*" mode="plain">
    <xsl:param name="place"/>
    <xsl:variable name="name"><xsl:apply-templates select="." mode="usual-name"/></xsl:variable>
    <xsl:variable name="word" select="concat(' ', $name, ' ')"/>
    <xsl:choose>
      <xsl:when test="contains($known, $word)">
        <xsl:element name="{$name}">
          <xsl:copy-of select="@*"/>
          <xsl:apply-templates mode="plain">
            <xsl:with-param name="place">
              <xsl:choose>
                <xsl:when test="contains($holds-text, $word)">inline</xsl:when>
                <xsl:when test="contains($holds-paragraphs, $word)">block</xsl:when>
                <xsl:when test="text()[normalize-space()]">text</xsl:when>
                <xsl:otherwise>aside</xsl:otherwise>
              </xsl:choose>
            </xsl:with-param>
          </xsl:apply-templates>
        </xsl:element>
      </xsl:when>
      <xsl:otherwise>
        <xsl:message>unknown: <xsl:value-of select="name()"/></xsl:message>
        <unknown-element name="{name()}" place="{$place}">
          <xsl:copy-of select="@id | @xlink:href"/>
          <xsl:apply-templates mode="plain">
            <xsl:with-param name="place" select="'inline'"/>
          </xsl:apply-templates>
        </unknown-element>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="mml:* | mml:*//*" mode="plain">
    <xsl:choose>
      <xsl:when test="self::mml:*">
        <xsl:element name="mml:{local-name()}">
          <xsl:copy-of select="@*"/>
          <xsl:apply-templates mode="plain"/>
        </xsl:element>
      </xsl:when>
      <!-- Elsevier's glyphs are converted. Whatever else a formula holds can only be its text. -->
      <xsl:when test="self::ce:glyph"><xsl:copy-of select="."/></xsl:when>
      <xsl:when test="parent::mml:annotation-xml and *">
        <xsl:message>unknown: <xsl:value-of select="name()"/></xsl:message>
        <xsl:element name="mml:mtext"><xsl:value-of select="."/></xsl:element>
      </xsl:when>
      <xsl:otherwise>
        <xsl:message>unknown: <xsl:value-of select="name()"/></xsl:message>
        <xsl:apply-templates mode="plain"/>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="processing-instruction()" mode="plain"><xsl:copy/></xsl:template>

  <xsl:template match="mml:*">
    <xsl:copy><xsl:copy-of select="@*"/><xsl:apply-templates/></xsl:copy>
  </xsl:template>

</xsl:stylesheet>
