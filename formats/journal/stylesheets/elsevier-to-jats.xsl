<?xml version="1.0" encoding="UTF-8"?>
<!-- Elsevier's journal article DTD 5.0 to 5.7, and its converted articles, to JATS 1.3. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    exclude-result-prefixes="ce">

  <xsl:include href="common/plain.xsl"/>
  <xsl:include href="common/unknown.xsl"/>
  <xsl:include href="common/cals.xsl"/>
  <xsl:include href="common/tidy.xsl"/>
  <xsl:include href="elsevier/vocabulary.xsl"/>
  <xsl:include href="elsevier/front.xsl"/>
  <xsl:include href="elsevier/authors.xsl"/>
  <xsl:include href="elsevier/structure.xsl"/>
  <xsl:include href="elsevier/displays.xsl"/>
  <xsl:include href="elsevier/inline.xsl"/>
  <xsl:include href="elsevier/glyphs.xsl"/>
  <xsl:include href="elsevier/references.xsl"/>
  <xsl:include href="elsevier/old-math.xsl"/>

  <xsl:template match="/*">
    <xsl:variable name="head" select="head | simple-head | book-review-head"/>
    <xsl:variable name="back" select="body/ce:acknowledgment | body/ce:conflict-of-interest
        | body/ce:data-availability | $head/ce:data-availability | body/ce:appendices | tail/*
            | simple-tail/*"/>
    <xsl:variable name="body" select="body/*[not(self::ce:acknowledgment or self::ce:conflict-of-interest
        or self::ce:data-availability or self::ce:appendices)] | ce:exam-questions | ce:exam-answers"/>
    <article dtd-version="1.3">
      <xsl:attribute name="article-type"><xsl:call-template name="article-type"/></xsl:attribute>
      <xsl:copy-of select="@xml:lang"/>
      <front>
        <journal-meta><xsl:apply-templates select="item-info/jid | item-info/ce:issn"/></journal-meta>
        <article-meta>
          <title-group><xsl:if test="not($head/ce:title)"><article-title/></xsl:if></title-group>
          <xsl:apply-templates select="item-info/*[not(self::jid or self::ce:issn)]"/>
          <xsl:apply-templates select="$head/*[not(self::ce:data-availability)]"/>
          <xsl:call-template name="unknown-elements-set-aside"/>
        </article-meta>
      </front>
      <xsl:if test="$body"><body><xsl:apply-templates select="$body"/></body></xsl:if>
      <xsl:if test="$back"><back><xsl:apply-templates select="$back"/></back></xsl:if>
      <xsl:apply-templates select="ce:floats"/>
    </article>
  </xsl:template>

  <xsl:template name="article-type">
    <xsl:variable name="type" select="substring-before(substring-after('
        abs=abstract add=addendum ann=announcement brv=book-review cal=calendar cnf=meeting-report
        cor=letter crp=case-report dis=discussion edi=editorial err=correction fla=research-article nws=news
        prv=product-review rem=retraction ret=retraction rev=review-article sco=brief-report
        ssu=review-article ', concat(' ', @docsubtype, '=')), ' ')"/>
    <xsl:choose>
      <xsl:when test="$type"><xsl:value-of select="$type"/></xsl:when>
      <xsl:when test="self::book-review">book-review</xsl:when>
      <xsl:when test="@docsubtype"><xsl:value-of select="@docsubtype"/></xsl:when>
      <xsl:otherwise>other</xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <!-- Gives the element that is being made its ID, and its role under the name that JATS has for that. -->
  <xsl:template name="id-and-role">
    <xsl:param name="as" select="'content-type'"/>
    <xsl:copy-of select="@id"/>
    <xsl:if test="@role"><xsl:attribute name="{$as}"><xsl:value-of select="@role"/></xsl:attribute></xsl:if>
    <xsl:if test="@view != 'all'">
      <xsl:attribute name="specific-use"><xsl:value-of select="@view"/></xsl:attribute>
    </xsl:if>
  </xsl:template>

</xsl:stylesheet>
