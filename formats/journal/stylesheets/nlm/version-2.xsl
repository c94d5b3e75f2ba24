<?xml version="1.0" encoding="UTF-8"?>
<!-- What NLM 3.0 renamed, wrapped or removed. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    exclude-result-prefixes="xlink">

  <xsl:template match="citation[text()[normalize-space()] or not(*)]">
    <mixed-citation><xsl:apply-templates select="@* | node()"/></mixed-citation>
  </xsl:template>

  <xsl:template match="citation" priority="0">
    <element-citation><xsl:apply-templates select="@* | node()"/></element-citation>
  </xsl:template>

  <xsl:template match="@citation-type">
    <xsl:attribute name="publication-type"><xsl:value-of select="."/></xsl:attribute>
  </xsl:template>

  <xsl:template match="journal-meta/journal-title | journal-meta/journal-subtitle
      | journal-meta/abbrev-journal-title">
    <journal-title-group><xsl:call-template name="same"/></journal-title-group>
  </xsl:template>

  <xsl:template match="journal-meta/trans-title">
    <journal-title-group><xsl:call-template name="translated-title"/></journal-title-group>
  </xsl:template>

  <xsl:template match="title-group/trans-title" name="translated-title">
    <trans-title-group>
      <xsl:copy-of select="@xml:lang"/>
      <xsl:call-template name="same"/>
      <xsl:for-each select="following-sibling::trans-subtitle
          [generate-id(preceding-sibling::trans-title[1]) = generate-id(current())]">
        <xsl:call-template name="same"/>
      </xsl:for-each>
    </trans-title-group>
  </xsl:template>

  <xsl:template match="journal-meta/trans-subtitle | title-group/trans-subtitle">
    <xsl:choose>
      <xsl:when test="preceding-sibling::trans-title"/>
      <xsl:when test="parent::title-group">
        <trans-title-group><trans-title/><xsl:call-template name="same"/></trans-title-group>
      </xsl:when>
      <xsl:otherwise>
        <journal-title-group>
          <trans-title-group><trans-title/><xsl:call-template name="same"/></trans-title-group>
        </journal-title-group>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="trans-subtitle/@content-type">
    <xsl:attribute name="specific-use"><xsl:value-of select="."/></xsl:attribute>
  </xsl:template>

  <xsl:template match="*[not(self::permissions)]/copyright-statement
      | *[not(self::permissions)]/copyright-year
      | *[not(self::permissions)]/copyright-holder | *[not(self::permissions)]/license">
    <permissions><xsl:call-template name="same"/></permissions>
  </xsl:template>

  <xsl:template match="license/p">
    <license-p><xsl:apply-templates select="@* | node()"/></license-p>
  </xsl:template>

  <xsl:template match="contract-num | grant-num" name="award-id">
    <award-id award-type="{substring-before(name(), '-')}">
      <xsl:apply-templates select="@*[name() != 'content-type'] | node()"/>
    </award-id>
  </xsl:template>

  <xsl:template match="contract-sponsor | grant-sponsor" name="funding-source">
    <funding-source><xsl:apply-templates select="@*[name() != 'content-type'] | node()"/></funding-source>
  </xsl:template>

  <xsl:template match="article-meta/contract-num | article-meta/grant-num | front-stub/contract-num
      | front-stub/grant-num">
    <funding-group><award-group><xsl:call-template name="award-id"/></award-group></funding-group>
  </xsl:template>

  <xsl:template match="article-meta/contract-sponsor | article-meta/grant-sponsor
      | front-stub/contract-sponsor
      | front-stub/grant-sponsor">
    <funding-group><award-group><xsl:call-template name="funding-source"/></award-group></funding-group>
  </xsl:template>

  <xsl:template match="article-meta/unstructured-kwd-group">
    <kwd-group><xsl:call-template name="same"/></kwd-group>
  </xsl:template>

  <xsl:template match="custom-meta-wrap">
    <custom-meta-group><xsl:apply-templates/></custom-meta-group>
  </xsl:template>

  <xsl:template match="floats-wrap">
    <floats-group><xsl:apply-templates select="@* | node()"/></floats-group>
  </xsl:template>

  <xsl:template match="gloss-group">
    <glossary><xsl:apply-templates select="@* | node()"/></glossary>
  </xsl:template>

  <xsl:template match="chem-struct-wrapper">
    <chem-struct-wrap><xsl:apply-templates select="@* | node()"/></chem-struct-wrap>
  </xsl:template>

  <xsl:template match="chem-struct[not(parent::chem-struct-wrap or parent::chem-struct-wrapper
      or parent::alternatives)]">
    <xsl:choose>
      <xsl:when test="contains($holds-text, concat(' ', name(..), ' '))">
        <xsl:call-template name="same"/>
      </xsl:when>
      <xsl:otherwise><chem-struct-wrap><xsl:call-template name="same"/></chem-struct-wrap></xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="boxed-text/title">
    <caption><xsl:call-template name="same"/></caption>
  </xsl:template>

  <xsl:template match="inline-formula/graphic[not(*)]">
    <inline-graphic><xsl:apply-templates select="@id | @xlink:*"/></inline-graphic>
  </xsl:template>

  <xsl:template match="font">
    <styled-content style="color: {@color}"><xsl:apply-templates/></styled-content>
  </xsl:template>

  <!-- JATS groups alternatives instead of linking them. They stay side by side, and the later is marked. -->
  <xsl:template match="@alternate-form-of | @alt-version">
    <xsl:if test=". != 'no' and (parent::graphic or parent::tex-math or parent::media
        or parent::inline-graphic)">
      <xsl:attribute name="specific-use">alternate-form</xsl:attribute>
    </xsl:if>
  </xsl:template>

</xsl:stylesheet>
