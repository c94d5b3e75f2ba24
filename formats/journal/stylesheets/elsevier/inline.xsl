<?xml version="1.0" encoding="UTF-8"?>
<!-- Emphasis, spaces and links in running text. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    exclude-result-prefixes="xlink ce">

  <xsl:template match="ce:bold">
    <bold><xsl:copy-of select="@id"/><xsl:apply-templates/></bold>
  </xsl:template>

  <xsl:template match="ce:italic">
    <italic><xsl:copy-of select="@id"/><xsl:apply-templates/></italic>
  </xsl:template>

  <xsl:template match="ce:monospace">
    <monospace><xsl:copy-of select="@id"/><xsl:apply-templates/></monospace>
  </xsl:template>

  <xsl:template match="ce:sans-serif">
    <sans-serif><xsl:copy-of select="@id"/><xsl:apply-templates/></sans-serif>
  </xsl:template>

  <xsl:template match="ce:small-caps">
    <sc><xsl:copy-of select="@id"/><xsl:apply-templates/></sc>
  </xsl:template>

  <xsl:template match="ce:underline">
    <underline><xsl:copy-of select="@id"/><xsl:apply-templates/></underline>
  </xsl:template>

  <xsl:template match="ce:cross-out">
    <strike><xsl:copy-of select="@id"/><xsl:apply-templates/></strike>
  </xsl:template>

  <xsl:template match="ce:sup">
    <sup><xsl:copy-of select="@id"/><xsl:apply-templates/></sup>
  </xsl:template>

  <xsl:template match="ce:inf">
    <sub><xsl:copy-of select="@id"/><xsl:apply-templates/></sub>
  </xsl:template>

  <xsl:template match="ce:hsp"><xsl:text>&#x2009;</xsl:text></xsl:template>

  <xsl:template match="ce:vsp | ce:br"><xsl:text> </xsl:text></xsl:template>

  <xsl:template match="entry/ce:br | entry/ce:vsp"><break/></xsl:template>

  <xsl:template match="ce:anchor | ce:grant-sponsor | ce:grant-number">
    <named-content content-type="{local-name()}">
      <xsl:copy-of select="@id"/><xsl:apply-templates/>
    </named-content>
  </xsl:template>

  <xsl:template match="ce:para/ce:grant-sponsor">
    <funding-source>
      <xsl:copy-of select="@id"/>
      <xsl:for-each select="@sponsor-id">
        <xsl:attribute name="xlink:href"><xsl:value-of select="."/></xsl:attribute>
      </xsl:for-each>
      <xsl:apply-templates/>
    </funding-source>
  </xsl:template>

  <xsl:template match="ce:para/ce:grant-number">
    <award-id>
      <xsl:copy-of select="@id"/>
      <xsl:for-each select="@refid">
        <xsl:attribute name="rid"><xsl:value-of select="."/></xsl:attribute>
      </xsl:for-each>
      <xsl:apply-templates/>
    </award-id>
  </xsl:template>

  <xsl:key name="by-id" match="*[@id]" use="@id"/>

  <xsl:template match="ce:cross-ref | ce:cross-refs | ce:float-anchor | ce:see | ce:see-also | ce:reader-see">
    <xsl:variable name="target" select="key('by-id',
        substring-before(concat(normalize-space(@refid), ' '), ' '))"/>
    <xsl:variable name="type" select="substring-before(substring-after('
        affiliation=aff bib-reference=bibr correspondence=corresp e-component=supplementary-material
        enunciation=statement figure=fig footnote=fn article-footnote=fn formula=disp-formula list=list
        list-item=list other-ref=bibr reference=bibr section=sec table=table table-footnote=table-fn
        textbox=boxed-text ', concat(' ', local-name($target), '=')), ' ')"/>
    <xref>
      <xsl:copy-of select="@id"/>
      <xsl:if test="$type">
        <xsl:attribute name="ref-type"><xsl:value-of select="$type"/></xsl:attribute>
      </xsl:if>
      <xsl:if test="@refid"><xsl:attribute name="rid"><xsl:value-of select="@refid"/></xsl:attribute></xsl:if>
      <xsl:if test="self::ce:float-anchor">
        <xsl:attribute name="specific-use">float-anchor</xsl:attribute>
      </xsl:if>
      <xsl:apply-templates/>
    </xref>
  </xsl:template>

  <xsl:template match="ce:inter-ref | ce:intra-ref | ce:inter-ref-end | ce:intra-ref-end">
    <xsl:variable name="scheme" select="substring-before(@xlink:href, ':')"/>
    <xsl:if test="self::ce:inter-ref-end or self::ce:intra-ref-end"><xsl:text> </xsl:text></xsl:if>
    <ext-link ext-link-type="uri">
      <xsl:copy-of select="@id | @xlink:href | @xlink:role"/>
      <xsl:if test="$scheme and not(contains(@xlink:href, '://'))">
        <xsl:attribute name="ext-link-type"><xsl:value-of select="$scheme"/></xsl:attribute>
      </xsl:if>
      <xsl:apply-templates/>
    </ext-link>
  </xsl:template>

  <xsl:template match="ce:index-flag">
    <index-term>
      <xsl:copy-of select="@id"/>
      <xsl:apply-templates select="ce:index-flag-term | ce:index-flag-see | ce:index-flag-see-also"/>
    </index-term>
    <xsl:apply-templates select="ce:index-flag"/>
  </xsl:template>

  <xsl:template match="ce:index-flag-term">
    <term><xsl:copy-of select="@id"/><xsl:apply-templates/></term>
  </xsl:template>

  <xsl:template match="ce:index-flag-see">
    <see><xsl:copy-of select="@id"/><xsl:apply-templates/></see>
  </xsl:template>

  <xsl:template match="ce:index-flag-see-also">
    <see-also><xsl:copy-of select="@id"/><xsl:apply-templates/></see-also>
  </xsl:template>


</xsl:stylesheet>
