<?xml version="1.0" encoding="UTF-8"?>
<!-- Lists of references, with punctuation wherever the publisher gave only fields. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">

  <xsl:template match="ref-list">
    <section class="references">
      <xsl:call-template name="id"/>
      <xsl:if test="not(title or parent::ref-list or ../title)"><h2>References</h2></xsl:if>
      <xsl:call-template name="titled"/>
    </section>
  </xsl:template>

  <xsl:template match="ref"><xsl:call-template name="labelled"/></xsl:template>

  <xsl:template match="mixed-citation | element-citation | nlm-citation">
    <span>
      <xsl:call-template name="id"/>
      <xsl:if test="parent::ref or parent::citation-alternatives">
        <xsl:attribute name="class">citation</xsl:attribute>
      </xsl:if>
      <xsl:call-template name="fields"/>
      <xsl:if test="not(text()[normalize-space()] or x)">.</xsl:if>
    </span>
  </xsl:template>

  <xsl:template name="fields" match="person-group">
    <xsl:variable name="bare" select="not(text()[normalize-space()] or x)"/>
    <xsl:for-each select="*[not(self::page-range and ../fpage)] | text()[not($bare)]">
      <xsl:variable name="before" select="preceding-sibling::*[1]"/>
      <xsl:variable name="touches" select="preceding-sibling::node()[1][self::*]"/>
      <xsl:choose>
        <xsl:when test="self::pub-id and not($bare)"><xsl:text> </xsl:text></xsl:when>
        <xsl:when test="position() = 1 or self::text() or not($bare or $touches) or self::x
            or $before/self::x"/>
        <xsl:when test="self::lpage">–</xsl:when>
        <xsl:when test="self::sup or self::sub"/>
        <xsl:when test="$before/self::label or self::etal or self::issue or (self::volume
            and $before/self::source)
            or substring($before, string-length($before)) = ',' or not($bare or self::name or self::fpage)">
          <xsl:text> </xsl:text>
        </xsl:when>
        <xsl:otherwise>, </xsl:otherwise>
      </xsl:choose>
      <xsl:if test="$bare and self::issue">(</xsl:if>
      <xsl:apply-templates select="."/>
      <xsl:if test="$bare and self::issue">)</xsl:if>
    </xsl:for-each>
  </xsl:template>

  <xsl:template match="name">
    <xsl:variable name="surname-first" select="@name-style = 'eastern' or not(ancestor::contrib)"/>
    <xsl:for-each select="*">
      <xsl:sort data-type="number" select="-2 * count(self::prefix) + 2 * count(self::suffix)
          + count(self::surname) * (1 - 2 * $surname-first)"/>
      <xsl:if test="position() > 1"><xsl:text> </xsl:text></xsl:if>
      <xsl:apply-templates/>
    </xsl:for-each>
  </xsl:template>

  <xsl:template match="etal[not(node())]">et al.</xsl:template>

  <xsl:template match="source"><cite><xsl:apply-templates/></cite></xsl:template>

</xsl:stylesheet>
