<?xml version="1.0" encoding="UTF-8"?>
<!-- Keeps the text of an element that the stylesheet does not know, in whatever JATS allows in its place. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    exclude-result-prefixes="xlink ce">

  <xsl:template match="unknown-element[@place = 'inline']" name="unknown-in-text">
    <named-content content-type="{@name}">
      <xsl:copy-of select="@id | @xlink:href"/>
      <xsl:apply-templates/>
    </named-content>
  </xsl:template>

  <xsl:template match="unknown-element[@place = 'block']">
    <xsl:choose>
      <xsl:when test="p | sec | ce:para | ce:simple-para | ce:section">
        <boxed-text content-type="{@name}">
          <xsl:copy-of select="@id"/>
          <xsl:for-each select="* | text()[normalize-space()]">
            <xsl:choose>
              <xsl:when test="self::p | self::sec | self::ce:para | self::ce:simple-para | self::ce:section">
                <xsl:apply-templates select="."/>
              </xsl:when>
              <xsl:when test="self::title | self::label | self::ce:section-title | self::ce:label">
                <p><bold><xsl:apply-templates/></bold></p>
              </xsl:when>
              <xsl:otherwise><p><xsl:apply-templates select="."/></p></xsl:otherwise>
            </xsl:choose>
          </xsl:for-each>
        </boxed-text>
      </xsl:when>
      <xsl:otherwise><p><xsl:call-template name="unknown-in-text"/></p></xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="unknown-element[@place = 'text' or @place = '']"><xsl:apply-templates/></xsl:template>

  <!-- Where JATS allows no text, it goes to the article's metadata instead. -->
  <xsl:template match="unknown-element[@place = 'aside']"/>

  <xsl:template name="unknown-elements-set-aside">
    <xsl:for-each select="//unknown-element[@place = 'aside']">
      <custom-meta-group>
        <custom-meta specific-use="unknown-element">
          <xsl:copy-of select="@id"/>
          <meta-name><xsl:value-of select="@name"/></meta-name>
          <meta-value><xsl:apply-templates/></meta-value>
        </custom-meta>
      </custom-meta-group>
    </xsl:for-each>
  </xsl:template>

</xsl:stylesheet>
