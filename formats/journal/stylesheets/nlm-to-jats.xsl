<?xml version="1.0" encoding="UTF-8"?>
<!-- NLM 2.0 to 3.0 and JATS 0.4 to 1.3, in any of their tag sets, to the Archiving tag set of JATS 1.3.
     That accepts nearly all of NLM 3 and later as it stands. nlm/version-2.xsl has what NLM 3 renamed. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    exclude-result-prefixes="xlink xsi">

  <xsl:include href="common/plain.xsl"/>
  <xsl:include href="common/unknown.xsl"/>
  <xsl:include href="common/cals.xsl"/>
  <xsl:include href="common/tidy.xsl"/>
  <xsl:include href="nlm/vocabulary.xsl"/>
  <xsl:include href="nlm/version-2.xsl"/>

  <xsl:template match="*" name="same">
    <xsl:copy><xsl:apply-templates select="@* | node()"/></xsl:copy>
  </xsl:template>

  <xsl:template match="processing-instruction()"><xsl:copy/></xsl:template>

  <xsl:template match="@*">
    <xsl:choose>
      <xsl:when test="contains($attributes, concat(' ', name(), ' '))"><xsl:copy/></xsl:when>
      <xsl:otherwise>
        <xsl:message>unknown: the attribute <xsl:value-of select="name()"/></xsl:message>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <!-- JATS has only `style` for a cell's colour. -->
  <xsl:template match="@bgcolor | @style[../@bgcolor]">
    <xsl:for-each select=".."><xsl:call-template name="cell-style"/></xsl:for-each>
  </xsl:template>

  <xsl:template match="@xlink:*">
    <xsl:attribute name="xlink:{local-name()}"><xsl:value-of select="."/></xsl:attribute>
  </xsl:template>

  <!-- These describe the source's schema, or say nothing. -->
  <xsl:template match="@xsi:* | @dtd-version | @xml:lang[not(normalize-space())]"/>

  <xsl:template match="processing-meta/@base-tagset">
    <xsl:attribute name="base-tagset">archiving</xsl:attribute>
  </xsl:template>

  <xsl:template match="processing-meta/@table-model">
    <xsl:attribute name="table-model">xhtml</xsl:attribute>
  </xsl:template>

  <xsl:template match="/article">
    <article dtd-version="1.3"><xsl:apply-templates select="@* | node()"/></article>
  </xsl:template>

  <xsl:template match="/article/front/article-meta">
    <xsl:copy>
      <xsl:apply-templates select="@* | node()"/>
      <xsl:call-template name="unknown-elements-set-aside"/>
    </xsl:copy>
  </xsl:template>

  <xsl:template match="table[tgroup]"><xsl:apply-templates/></xsl:template>

  <!-- The Publishing tag set allows these directly, and the Archiving one only as a section's metadata. -->
  <xsl:template match="ack[object-id | abstract | kwd-group | subj-group]">
    <xsl:copy>
      <xsl:apply-templates select="@*"/>
      <sec-meta><xsl:apply-templates select="object-id | abstract | kwd-group | subj-group"/></sec-meta>
      <xsl:apply-templates
          select="node()[not(self::object-id or self::abstract or self::kwd-group or self::subj-group)]"/>
    </xsl:copy>
  </xsl:template>

  <!-- Attributes that an earlier DTD left optional. -->
  <xsl:template match="related-article[not(@related-article-type)]">
    <related-article related-article-type="other">
      <xsl:apply-templates select="@* | node()"/>
    </related-article>
  </xsl:template>

  <xsl:template match="named-content[not(@content-type)]">
    <named-content content-type="other"><xsl:apply-templates select="@* | node()"/></named-content>
  </xsl:template>

  <xsl:template match="target[not(@id)]">
    <named-content content-type="target"><xsl:apply-templates/></named-content>
  </xsl:template>

  <!-- Deprecated since NLM 3. -->
  <xsl:template match="nlm-citation[*]">
    <element-citation><xsl:apply-templates select="@* | node()"/></element-citation>
  </xsl:template>

  <xsl:template match="access-date | time-stamp">
    <date-in-citation content-type="{name()}"><xsl:apply-templates select="@* | node()"/></date-in-citation>
  </xsl:template>

  <xsl:template match="page-count[not(parent::counts)]">
    <size units="pages"><xsl:value-of select="@count"/></size>
  </xsl:template>

</xsl:stylesheet>
