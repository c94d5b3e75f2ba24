<?xml version="1.0" encoding="UTF-8"?>
<!-- Figures, tables, boxes, supplements and displayed formulas, and the files that they name. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:mml="http://www.w3.org/1998/Math/MathML"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    exclude-result-prefixes="mml xlink ce">

  <xsl:template match="ce:floats[*]">
    <floats-group><xsl:apply-templates/></floats-group>
  </xsl:template>

  <xsl:template name="display-attributes">
    <xsl:copy-of select="@id"/>
    <xsl:if test="not(ancestor::ce:floats)"><xsl:attribute name="position">anchor</xsl:attribute></xsl:if>
  </xsl:template>

  <xsl:template match="ce:figure">
    <fig><xsl:call-template name="display-attributes"/><xsl:apply-templates/></fig>
  </xsl:template>

  <!-- A group of figures can have no credit of its own, and cannot be within another. -->
  <xsl:template match="ce:figure[ce:figure][not(parent::ce:figure)]">
    <fig-group>
      <xsl:call-template name="display-attributes"/>
      <xsl:apply-templates select="*[not(self::ce:source or self::ce:copyright or self::ce:copyright-line)]"/>
      <xsl:for-each select="ce:source | ce:copyright | ce:copyright-line">
        <caption><p content-type="{local-name()}"><xsl:apply-templates/></p></caption>
      </xsl:for-each>
    </fig-group>
  </xsl:template>

  <xsl:template match="ce:figure/ce:figure[ce:figure]">
    <fig><xsl:copy-of select="@id"/><xsl:apply-templates select="*[not(self::ce:figure)]"/></fig>
    <xsl:apply-templates select="ce:figure"/>
  </xsl:template>

  <xsl:template match="ce:caption">
    <caption><xsl:copy-of select="@id | @xml:lang"/><xsl:apply-templates/></caption>
  </xsl:template>

  <xsl:template match="ce:source">
    <attrib><xsl:copy-of select="@id"/><xsl:apply-templates/></attrib>
  </xsl:template>

  <xsl:template match="ce:alt-text">
    <alt-text><xsl:copy-of select="@id"/><xsl:apply-templates/></alt-text>
  </xsl:template>

  <!-- The locator is the name of an entity. The archive replaces it with the place of the archived file. -->
  <xsl:template name="file">
    <xsl:copy-of select="@id"/>
    <xsl:attribute name="xlink:href">
      <xsl:value-of select="@locator | @xlink:href[not(../@locator)]"/>
    </xsl:attribute>
  </xsl:template>

  <xsl:template match="ce:link">
    <graphic><xsl:call-template name="file"/></graphic>
  </xsl:template>

  <xsl:template match="ce:inline-figure">
    <inline-graphic>
      <xsl:for-each select="ce:link"><xsl:call-template name="file"/></xsl:for-each>
      <xsl:apply-templates select="ce:alt-text"/>
    </inline-graphic>
  </xsl:template>

  <xsl:template match="ce:table">
    <table-wrap><xsl:call-template name="display-attributes"/><xsl:apply-templates/></table-wrap>
  </xsl:template>

  <xsl:template match="ce:legend">
    <table-wrap-foot><xsl:apply-templates/></table-wrap-foot>
  </xsl:template>

  <xsl:template match="ce:table-footnote">
    <table-wrap-foot><fn><xsl:copy-of select="@id"/><xsl:apply-templates/></fn></table-wrap-foot>
  </xsl:template>

  <!-- A cell cannot hold a figure or a table of its own, but a paragraph in it can. -->
  <xsl:template match="entry/ce:display[not(ce:formula)]"><p><xsl:apply-templates/></p></xsl:template>

  <xsl:template match="ce:e-component">
    <supplementary-material>
      <xsl:call-template name="display-attributes"/>
      <xsl:apply-templates/>
    </supplementary-material>
  </xsl:template>

  <xsl:template match="ce:e-component/ce:e-component">
    <p><supplementary-material><xsl:copy-of select="@id"/><xsl:apply-templates/></supplementary-material></p>
  </xsl:template>

  <xsl:template match="ce:e-component/ce:link">
    <media><xsl:call-template name="file"/></media>
  </xsl:template>

  <xsl:template match="ce:alt-e-component/ce:caption"><xsl:apply-templates/></xsl:template>

  <xsl:template match="ce:textbox">
    <xsl:variable name="head" select="ce:textbox-head"/>
    <boxed-text>
      <xsl:call-template name="id-and-role"/>
      <xsl:if test="$head/ce:author-group | ce:keywords">
        <sec-meta>
          <xsl:apply-templates select="$head/ce:author-group"/>
          <xsl:apply-templates select="ce:keywords"/>
        </sec-meta>
      </xsl:if>
      <xsl:apply-templates select="ce:label"/>
      <xsl:if test="ce:caption | $head/ce:title">
        <caption>
          <xsl:for-each select="$head/ce:title"><title><xsl:apply-templates/></title></xsl:for-each>
          <xsl:apply-templates select="ce:caption/*"/>
        </caption>
      </xsl:if>
      <xsl:for-each select="$head/ce:subtitle | $head/ce:alt-title | $head/ce:alt-subtitle | ce:alt-text">
        <p content-type="{local-name()}">
          <xsl:if test="self::ce:alt-text">
            <xsl:attribute name="specific-use">alternative</xsl:attribute>
          </xsl:if>
          <xsl:apply-templates/>
        </p>
      </xsl:for-each>
      <xsl:apply-templates select="$head/ce:intro | ce:textbox-body | ce:textbox-tail/ce:biography"/>
      <xsl:apply-templates select="ce:textbox-tail/*[not(self::ce:biography)]"/>
      <xsl:apply-templates select="ce:source | ce:copyright | ce:copyright-line"/>
    </boxed-text>
  </xsl:template>

  <xsl:template match="ce:textbox-body/ce:appendices | ce:textbox-body/ce:appendices/ce:section
      | ce:textbox-tail/ce:biography" priority="1">
    <sec><xsl:copy-of select="@id"/><xsl:apply-templates/></sec>
  </xsl:template>

  <xsl:template match="ce:formula | formula">
    <disp-formula><xsl:copy-of select="@id"/><xsl:apply-templates/></disp-formula>
  </xsl:template>

  <xsl:template match="ce:formula[ce:formula] | formula[formula]">
    <disp-formula-group><xsl:copy-of select="@id"/><xsl:apply-templates/></disp-formula-group>
  </xsl:template>

  <xsl:template match="ce:chem">
    <chem-struct><xsl:copy-of select="@id"/><xsl:apply-templates/></chem-struct>
  </xsl:template>

  <xsl:template match="mml:math[not(parent::ce:formula or parent::formula or ancestor::mml:*)]">
    <inline-formula>
      <xsl:copy><xsl:copy-of select="@*"/><xsl:apply-templates/></xsl:copy>
    </inline-formula>
  </xsl:template>

</xsl:stylesheet>
