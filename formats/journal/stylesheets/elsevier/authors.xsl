<?xml version="1.0" encoding="UTF-8"?>
<!-- Authors, collaborations and affiliations. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    xmlns:sa="http://www.elsevier.com/xml/common/struct-aff/dtd"
    exclude-result-prefixes="xlink ce sa">

  <xsl:template match="ce:author-group">
    <xsl:variable name="in-head" select="not(ancestor::ce:textbox)"/>
    <contrib-group>
      <xsl:copy-of select="@id"/>
      <xsl:apply-templates select="*[not($in-head and (self::ce:correspondence or self::ce:footnote))]"/>
    </contrib-group>
    <xsl:if test="$in-head and not(ancestor::ce:author-group) and (.//ce:correspondence
        or descendant-or-self::ce:author-group/ce:footnote)">
      <author-notes>
        <xsl:apply-templates select=".//ce:correspondence | descendant-or-self::ce:author-group/ce:footnote"/>
      </author-notes>
    </xsl:if>
  </xsl:template>

  <xsl:template match="ce:author">
    <contrib contrib-type="author">
      <xsl:copy-of select="@id"/>
      <xsl:if test="key('by-id', ce:cross-ref/@refid)/self::ce:correspondence">
        <xsl:attribute name="corresp">yes</xsl:attribute>
      </xsl:if>
      <xsl:for-each select="@orcid">
        <contrib-id contrib-id-type="orcid">https://orcid.org/<xsl:value-of select="."/></contrib-id>
      </xsl:for-each>
      <xsl:for-each select="@author-id">
        <contrib-id contrib-id-type="publisher-id"><xsl:value-of select="."/></contrib-id>
      </xsl:for-each>
      <name>
        <xsl:if test="ce:surname/following-sibling::ce:given-name">
          <xsl:attribute name="name-style">eastern</xsl:attribute>
        </xsl:if>
        <xsl:apply-templates select="ce:surname | ce:given-name | ce:suffix"/>
      </name>
      <xsl:apply-templates select="*[not(self::ce:surname or self::ce:given-name or self::ce:suffix)]"/>
      <xsl:for-each select="@biographyid"><xref ref-type="bio" rid="{.}"/></xsl:for-each>
    </contrib>
  </xsl:template>

  <xsl:template match="ce:collaboration">
    <contrib contrib-type="author">
      <xsl:copy-of select="@id"/>
      <collab><xsl:apply-templates select="ce:text | ce:author-group"/></collab>
      <xsl:apply-templates select="*[not(self::ce:text or self::ce:author-group)]"/>
    </contrib>
  </xsl:template>

  <xsl:template match="ce:surname">
    <surname><xsl:copy-of select="@id"/><xsl:apply-templates/></surname>
  </xsl:template>

  <xsl:template match="ce:given-name">
    <given-names><xsl:copy-of select="@id"/><xsl:apply-templates/></given-names>
  </xsl:template>

  <xsl:template match="ce:suffix">
    <suffix><xsl:copy-of select="@id"/><xsl:apply-templates/></suffix>
  </xsl:template>

  <xsl:template match="ce:degrees">
    <degrees><xsl:copy-of select="@id"/><xsl:apply-templates/></degrees>
  </xsl:template>

  <xsl:template match="ce:roles">
    <role><xsl:copy-of select="@id"/><xsl:apply-templates/></role>
  </xsl:template>

  <xsl:template match="ce:ranking">
    <role content-type="ranking"><xsl:copy-of select="@id"/><xsl:apply-templates/></role>
  </xsl:template>

  <xsl:template match="ce:collab-aff">
    <aff><xsl:copy-of select="@id"/><xsl:apply-templates/></aff>
  </xsl:template>

  <xsl:template match="ce:contributor-role">
    <role>
      <xsl:for-each select="@role">
        <xsl:attribute name="vocab-term-identifier"><xsl:value-of select="."/></xsl:attribute>
      </xsl:for-each>
      <xsl:apply-templates/>
    </role>
  </xsl:template>

  <xsl:template match="ce:initials | ce:indexed-name | ce:alt-name">
    <string-name content-type="{local-name()}" specific-use="alternative"><xsl:apply-templates/></string-name>
  </xsl:template>

  <xsl:template match="ce:e-address[@type = 'url' or @type = 'social-media']">
    <uri><xsl:copy-of select="@id | @xlink:href"/><xsl:apply-templates/></uri>
  </xsl:template>

  <xsl:template match="ce:e-address">
    <email><xsl:copy-of select="@id"/><xsl:apply-templates/></email>
  </xsl:template>

  <xsl:template match="ce:author/ce:link">
    <bio><graphic><xsl:call-template name="file"/></graphic></bio>
  </xsl:template>

  <xsl:template match="ce:affiliation">
    <aff><xsl:copy-of select="@id"/><xsl:apply-templates/></aff>
  </xsl:template>

  <xsl:template match="ce:correspondence">
    <corresp><xsl:copy-of select="@id"/><xsl:apply-templates/></corresp>
  </xsl:template>

  <xsl:template match="ce:textbox//ce:correspondence">
    <fn fn-type="corresp">
      <xsl:copy-of select="@id"/>
      <xsl:apply-templates select="ce:label"/>
      <p><xsl:apply-templates select="*[not(self::ce:label)]"/></p>
    </fn>
  </xsl:template>

  <!-- These repeat the text beside them: in fields, and as the author wrote it. Neither is shown. -->
  <xsl:template match="sa:affiliation">
    <xsl:text> </xsl:text>
    <named-content content-type="structured-affiliation">
      <xsl:if test="../ce:textfn | ../ce:text">
        <xsl:attribute name="specific-use">alternative</xsl:attribute>
      </xsl:if>
      <address>
        <xsl:for-each select="*"><xsl:apply-templates select="."/><xsl:text> </xsl:text></xsl:for-each>
      </address>
    </named-content>
  </xsl:template>

  <xsl:template match="ce:source-text">
    <xsl:text> </xsl:text>
    <named-content content-type="source-text" specific-use="alternative">
      <xsl:copy-of select="@id"/><xsl:apply-templates/>
    </named-content>
  </xsl:template>

  <xsl:template match="sa:organization">
    <institution><xsl:copy-of select="@id"/><xsl:apply-templates/></institution>
  </xsl:template>

  <xsl:template match="sa:address-line">
    <addr-line><xsl:copy-of select="@id"/><xsl:apply-templates/></addr-line>
  </xsl:template>

  <xsl:template match="sa:city">
    <city><xsl:copy-of select="@id"/><xsl:apply-templates/></city>
  </xsl:template>

  <xsl:template match="sa:state">
    <state><xsl:copy-of select="@id"/><xsl:apply-templates/></state>
  </xsl:template>

  <xsl:template match="sa:postal-code">
    <postal-code><xsl:copy-of select="@id"/><xsl:apply-templates/></postal-code>
  </xsl:template>

  <xsl:template match="sa:country">
    <country><xsl:copy-of select="@id"/><xsl:apply-templates/></country>
  </xsl:template>


</xsl:stylesheet>
