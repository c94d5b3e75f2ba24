<?xml version="1.0" encoding="UTF-8"?>
<!-- Bibliographies. Elsevier's structured references have no punctuation, so this supplies it. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    xmlns:sb="http://www.elsevier.com/xml/common/struct-bib/dtd"
    exclude-result-prefixes="ce sb">

  <xsl:template match="ce:bibliography | ce:further-reading">
    <ref-list><xsl:copy-of select="@id"/><xsl:apply-templates/></ref-list>
  </xsl:template>

  <xsl:template match="ce:bibliography-sec[ce:section-title or ../*[ce:section-title]]">
    <ref-list><xsl:copy-of select="@id"/><xsl:apply-templates/></ref-list>
  </xsl:template>

  <xsl:template match="ce:further-reading-sec[ce:section-title or ../*[ce:section-title]]">
    <ref-list><xsl:copy-of select="@id"/><xsl:apply-templates/></ref-list>
  </xsl:template>

  <xsl:template match="ce:bib-reference">
    <ref><xsl:copy-of select="@id"/><xsl:apply-templates/></ref>
  </xsl:template>

  <xsl:template match="ce:note">
    <note><xsl:copy-of select="@id"/><xsl:apply-templates/></note>
  </xsl:template>

  <xsl:template match="ce:bib-reference/ce:source-text">
    <note content-type="source-text" specific-use="alternative">
      <xsl:copy-of select="@id"/><p><xsl:apply-templates/></p>
    </note>
  </xsl:template>

  <xsl:template match="ce:other-ref">
    <mixed-citation publication-type="other">
      <xsl:copy-of select="@id"/><xsl:apply-templates/>
    </mixed-citation>
  </xsl:template>

  <xsl:template match="sb:reference">
    <mixed-citation>
      <xsl:copy-of select="@id"/>
      <xsl:attribute name="publication-type">
        <xsl:choose>
          <xsl:when test="sb:host/sb:issue">journal</xsl:when>
          <xsl:when test="sb:host/*/sb:conference">confproc</xsl:when>
          <xsl:when test="sb:host/sb:book | sb:host/sb:edited-book">book</xsl:when>
          <xsl:otherwise>other</xsl:otherwise>
        </xsl:choose>
      </xsl:attribute>
      <xsl:call-template name="citation"/>
    </mixed-citation>
  </xsl:template>

  <!-- The book that is reviewed. -->
  <xsl:template match="book-review-head/sb:reference">
    <product><xsl:copy-of select="@id"/><xsl:call-template name="citation"/></product>
  </xsl:template>

  <xsl:template match="book-review-head/ce:other-ref">
    <product><xsl:copy-of select="@id"/><xsl:apply-templates/></product>
  </xsl:template>

  <xsl:template name="citation">
    <xsl:for-each select="ce:label"><xsl:apply-templates select="."/><xsl:text> </xsl:text></xsl:for-each>
    <xsl:for-each select="*[not(self::ce:label)]">
      <xsl:if test="position() > 1">
        <xsl:if test="not(preceding-sibling::*[1][self::sb:comment])">,</xsl:if>
        <xsl:text> </xsl:text>
      </xsl:if>
      <xsl:apply-templates select="."/>
    </xsl:for-each>
    <xsl:if test="not(*[last()][self::sb:comment])">.</xsl:if>
  </xsl:template>

  <xsl:template name="with-commas" match="sb:contribution | sb:host | sb:issue | sb:book | sb:edited-book
      | sb:e-host | sb:series | sb:book-series | sb:publisher">
    <xsl:for-each select="*[not(self::unknown-element)]">
      <xsl:choose>
        <xsl:when test="position() = 1"/>
        <xsl:when test="self::sb:volume-nr or self::sb:issue-nr or self::sb:date or self::sb:et-al">
          <xsl:text> </xsl:text>
        </xsl:when>
        <xsl:otherwise>, </xsl:otherwise>
      </xsl:choose>
      <xsl:apply-templates select="."/>
    </xsl:for-each>
  </xsl:template>

  <xsl:template match="sb:authors">
    <person-group person-group-type="author"><xsl:call-template name="with-commas"/></person-group>
  </xsl:template>

  <xsl:template match="sb:editors">
    <person-group person-group-type="editor"><xsl:call-template name="with-commas"/></person-group>
    <xsl:text> (ed.)</xsl:text>
  </xsl:template>

  <xsl:template match="sb:author | sb:editor">
    <string-name>
      <xsl:for-each select="*">
        <xsl:if test="position() > 1"><xsl:text> </xsl:text></xsl:if>
        <xsl:choose>
          <xsl:when test="self::ce:alt-name">(<xsl:apply-templates/>)</xsl:when>
          <xsl:otherwise><xsl:apply-templates select="."/></xsl:otherwise>
        </xsl:choose>
      </xsl:for-each>
    </string-name>
  </xsl:template>

  <xsl:template match="sb:et-al"><etal>et al.</etal></xsl:template>

  <xsl:template match="sb:ellipsis">…</xsl:template>

  <xsl:template match="sb:title | sb:translated-title">
    <xsl:variable name="host" select="parent::sb:contribution/../sb:host[1]"/>
    <xsl:variable name="name">
      <xsl:choose>
        <xsl:when test="self::sb:translated-title and parent::sb:contribution">trans-title</xsl:when>
        <xsl:when test="self::sb:translated-title">trans-source</xsl:when>
        <xsl:when test="$host/sb:edited-book">chapter-title</xsl:when>
        <xsl:when test="$host/sb:book[not(sb:title)]">source</xsl:when>
        <xsl:when test="parent::sb:contribution">article-title</xsl:when>
        <xsl:when test="parent::sb:issue">issue-title</xsl:when>
        <xsl:when test="../parent::sb:book-series">series</xsl:when>
        <xsl:otherwise>source</xsl:otherwise>
      </xsl:choose>
    </xsl:variable>
    <xsl:element name="{$name}">
      <xsl:for-each select="*">
        <xsl:if test="self::sb:subtitle">: </xsl:if>
        <xsl:apply-templates select="."/>
      </xsl:for-each>
    </xsl:element>
  </xsl:template>

  <xsl:template match="sb:date">
    <xsl:if test="preceding-sibling::*"><xsl:text>(</xsl:text></xsl:if>
    <xsl:choose>
      <xsl:when test="string-length(normalize-space()) > 5"><string-date><xsl:apply-templates/></string-date>
      </xsl:when>
      <xsl:otherwise><year><xsl:apply-templates/></year></xsl:otherwise>
    </xsl:choose>
    <xsl:if test="preceding-sibling::*"><xsl:text>)</xsl:text></xsl:if>
  </xsl:template>

  <xsl:template match="sb:date-accessed">
    <date-in-citation content-type="access-date">
      <xsl:text>accessed </xsl:text>
      <xsl:value-of select="@year"/>
      <xsl:if test="@month"><xsl:value-of select="concat('-', format-number(@month, '00'))"/></xsl:if>
      <xsl:if test="@day"><xsl:value-of select="concat('-', format-number(@day, '00'))"/></xsl:if>
    </date-in-citation>
  </xsl:template>

  <xsl:template match="sb:issue-nr">(<issue><xsl:apply-templates/></issue>)</xsl:template>

  <xsl:template match="sb:pages | ce:pages"><xsl:apply-templates select="*"/></xsl:template>

  <xsl:template match="sb:last-page | ce:last-page">–<lpage><xsl:apply-templates/></lpage></xsl:template>

  <xsl:template match="sb:first-page | ce:first-page">
    <fpage><xsl:copy-of select="@id"/><xsl:apply-templates/></fpage>
  </xsl:template>

  <xsl:template match="sb:article-number">
    <elocation-id><xsl:copy-of select="@id"/><xsl:apply-templates/></elocation-id>
  </xsl:template>

  <xsl:template match="sb:volume-nr">
    <volume><xsl:copy-of select="@id"/><xsl:apply-templates/></volume>
  </xsl:template>

  <xsl:template match="sb:collaboration">
    <collab><xsl:copy-of select="@id"/><xsl:apply-templates/></collab>
  </xsl:template>

  <xsl:template match="sb:comment">
    <comment><xsl:copy-of select="@id"/><xsl:apply-templates/></comment>
  </xsl:template>

  <xsl:template match="sb:conference">
    <conf-name><xsl:copy-of select="@id"/><xsl:apply-templates/></conf-name>
  </xsl:template>

  <xsl:template match="sb:edition">
    <edition><xsl:copy-of select="@id"/><xsl:apply-templates/></edition>
  </xsl:template>

  <xsl:template match="sb:version">
    <version><xsl:copy-of select="@id"/><xsl:apply-templates/></version>
  </xsl:template>

  <xsl:template match="sb:name">
    <publisher-name><xsl:copy-of select="@id"/><xsl:apply-templates/></publisher-name>
  </xsl:template>

  <xsl:template match="sb:location">
    <publisher-loc><xsl:copy-of select="@id"/><xsl:apply-templates/></publisher-loc>
  </xsl:template>

  <xsl:template match="sb:issn | ce:issn">
    <issn><xsl:copy-of select="@id"/><xsl:apply-templates/></issn>
  </xsl:template>

  <xsl:template match="sb:isbn | ce:isbn">
    <isbn><xsl:copy-of select="@id"/><xsl:apply-templates/></isbn>
  </xsl:template>

  <xsl:template match="ce:doi">
    <pub-id pub-id-type="doi"><xsl:copy-of select="@id"/><xsl:apply-templates/></pub-id>
  </xsl:template>

  <xsl:template match="ce:pii">
    <pub-id pub-id-type="pii"><xsl:copy-of select="@id"/><xsl:apply-templates/></pub-id>
  </xsl:template>


</xsl:stylesheet>
