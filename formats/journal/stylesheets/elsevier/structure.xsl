<?xml version="1.0" encoding="UTF-8"?>
<!-- Sections, paragraphs, lists and back matter. An element that only groups others has no template, since
     XSLT's own rule then converts its content. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    exclude-result-prefixes="ce">

  <xsl:template match="ce:section | ce:exam-questions | ce:exam-answers | ce:conflict-of-interest
      | ce:data-availability">
    <sec>
      <xsl:if test="not(self::ce:section)">
        <xsl:attribute name="sec-type"><xsl:value-of select="local-name()"/></xsl:attribute>
      </xsl:if>
      <xsl:call-template name="id-and-role">
        <xsl:with-param name="as" select="'sec-type'"/>
      </xsl:call-template>
      <xsl:apply-templates/>
    </sec>
  </xsl:template>

  <xsl:template match="ce:exam-reference">
    <sec sec-type="exam-reference"><p><xsl:apply-templates/></p></sec>
  </xsl:template>

  <xsl:template match="ce:section-title">
    <title><xsl:copy-of select="@id"/><xsl:apply-templates/></title>
  </xsl:template>

  <xsl:template match="ce:label">
    <label><xsl:copy-of select="@id"/><xsl:apply-templates/></label>
  </xsl:template>

  <xsl:template match="ce:para | ce:simple-para | ce:note-para">
    <p><xsl:call-template name="id-and-role"/><xsl:apply-templates/></p>
  </xsl:template>

  <xsl:template match="ce:salutation">
    <p content-type="salutation"><xsl:copy-of select="@id"/><xsl:apply-templates/></p>
  </xsl:template>

  <xsl:template match="ce:acknowledgment">
    <ack><xsl:copy-of select="@id"/><xsl:apply-templates/></ack>
  </xsl:template>

  <xsl:template match="ce:biography">
    <bio><xsl:copy-of select="@id"/><xsl:apply-templates/></bio>
  </xsl:template>

  <xsl:template match="ce:footnote">
    <fn><xsl:copy-of select="@id"/><xsl:apply-templates/></fn>
  </xsl:template>

  <xsl:template match="ce:appendices">
    <app-group><xsl:copy-of select="@id"/><xsl:apply-templates/></app-group>
  </xsl:template>

  <xsl:template match="ce:appendices/ce:section">
    <app><xsl:call-template name="id-and-role"/><xsl:apply-templates/></app>
  </xsl:template>

  <xsl:template match="ce:displayed-quote">
    <disp-quote><xsl:call-template name="id-and-role"/><xsl:apply-templates/></disp-quote>
  </xsl:template>

  <xsl:template match="ce:enunciation">
    <statement><xsl:call-template name="id-and-role"/><xsl:apply-templates/></statement>
  </xsl:template>

  <xsl:template match="ce:list">
    <list list-type="simple">
      <xsl:if test="not(ce:list-item/ce:label)">
        <xsl:attribute name="list-type">bullet</xsl:attribute>
      </xsl:if>
      <xsl:copy-of select="@id"/>
      <xsl:apply-templates/>
    </list>
  </xsl:template>

  <xsl:template match="ce:list-item">
    <list-item><xsl:copy-of select="@id"/><xsl:apply-templates/></list-item>
  </xsl:template>

  <xsl:template match="ce:def-list">
    <def-list><xsl:copy-of select="@id"/><xsl:apply-templates select="*[not(self::ce:def-description)]"/>
    </def-list>
  </xsl:template>

  <xsl:template match="ce:def-term">
    <def-item>
      <term><xsl:copy-of select="@id"/><xsl:apply-templates/></term>
      <xsl:apply-templates select="following-sibling::ce:def-description[1]
          [generate-id(preceding-sibling::ce:def-term[1]) = generate-id(current())]"/>
    </def-item>
  </xsl:template>

  <xsl:template match="ce:def-description">
    <def><xsl:copy-of select="@id"/><xsl:apply-templates/></def>
  </xsl:template>

  <!-- JATS has a glossary only at the end of a section, and a nomenclature opens the body. -->
  <xsl:template match="ce:nomenclature">
    <boxed-text content-type="nomenclature"><xsl:copy-of select="@id"/><xsl:apply-templates/></boxed-text>
  </xsl:template>

  <xsl:template match="ce:nomenclature/ce:section-title">
    <caption><title><xsl:apply-templates/></title></caption>
  </xsl:template>

  <xsl:template match="ce:glossary | ce:index">
    <glossary><xsl:copy-of select="@id"/><xsl:apply-templates/></glossary>
  </xsl:template>

  <xsl:template match="ce:glossary-sec | ce:index-sec">
    <glossary>
      <xsl:copy-of select="@id"/>
      <xsl:apply-templates select="*[not(self::ce:glossary-entry or self::ce:index-entry)]"/>
      <def-list><xsl:apply-templates select="ce:glossary-entry | ce:index-entry"/></def-list>
    </glossary>
  </xsl:template>

  <xsl:template match="ce:glossary-entry | ce:index-entry">
    <xsl:variable name="below" select="ce:glossary-entry | ce:index-entry"/>
    <xsl:variable name="said" select="*[not(self::ce:glossary-heading or self::ce:index-heading
        or self::ce:indexed-name or self::ce:glossary-entry or self::ce:index-entry)]"/>
    <def-item>
      <xsl:copy-of select="@id"/>
      <xsl:for-each select="ce:glossary-heading | ce:index-heading | ce:indexed-name">
        <term><xsl:apply-templates/></term>
      </xsl:for-each>
      <xsl:if test="$said or $below">
        <def>
          <p>
            <xsl:for-each select="$said">
              <xsl:apply-templates select="."/><xsl:text> </xsl:text>
            </xsl:for-each>
            <xsl:if test="$below"><def-list><xsl:apply-templates select="$below"/></def-list></xsl:if>
          </p>
        </def>
      </xsl:if>
    </def-item>
  </xsl:template>

  <xsl:template match="ce:include-item">
    <p content-type="included-item">
      <xsl:for-each select=".//*[text()[normalize-space()]][not(ancestor::ce:title
          or ancestor::ce:subtitle)]">
        <xsl:apply-templates/><xsl:text> </xsl:text>
      </xsl:for-each>
    </p>
  </xsl:template>

</xsl:stylesheet>
