<?xml version="1.0" encoding="UTF-8"?>
<!-- The item's information and its head, but for the authors. Each part makes its own wrapper, and
     common/tidy.xsl joins and sorts those. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    exclude-result-prefixes="xlink ce">

  <xsl:template match="jid">
    <journal-id journal-id-type="publisher-id"><xsl:copy-of select="@id"/><xsl:apply-templates/></journal-id>
  </xsl:template>

  <xsl:template match="aid">
    <article-id pub-id-type="publisher-id"><xsl:copy-of select="@id"/><xsl:apply-templates/></article-id>
  </xsl:template>

  <xsl:template match="item-info/ce:pii">
    <article-id pub-id-type="pii"><xsl:copy-of select="@id"/><xsl:apply-templates/></article-id>
  </xsl:template>

  <xsl:template match="item-info/ce:doi">
    <article-id pub-id-type="doi"><xsl:copy-of select="@id"/><xsl:apply-templates/></article-id>
  </xsl:template>

  <xsl:template match="ce:article-number">
    <elocation-id><xsl:copy-of select="@id"/><xsl:apply-templates/></elocation-id>
  </xsl:template>

  <xsl:template match="item-info/ce:copyright">
    <permissions>
      <xsl:if test="@year"><copyright-year><xsl:value-of select="@year"/></copyright-year></xsl:if>
      <xsl:if test="node()">
        <copyright-holder content-type="{@type}"><xsl:apply-templates/></copyright-holder>
      </xsl:if>
    </permissions>
  </xsl:template>

  <xsl:template match="ce:copyright | ce:copyright-line">
    <permissions>
      <copyright-statement>
        <xsl:if test="@year"><xsl:value-of select="concat('© ', @year, ' ')"/></xsl:if>
        <xsl:apply-templates/>
      </copyright-statement>
    </permissions>
  </xsl:template>

  <xsl:template match="ce:refers-to-document">
    <related-article related-article-type="refers-to">
      <xsl:copy-of select="@id"/>
      <xsl:if test="ce:doi">
        <xsl:attribute name="ext-link-type">doi</xsl:attribute>
        <xsl:attribute name="xlink:href"><xsl:value-of select="ce:doi"/></xsl:attribute>
      </xsl:if>
      <xsl:for-each select="*"><xsl:apply-templates select="."/><xsl:text> </xsl:text></xsl:for-each>
    </related-article>
  </xsl:template>

  <xsl:template match="ce:preprint | ce:associated-resource">
    <related-article related-article-type="{local-name()}"><xsl:apply-templates/></related-article>
  </xsl:template>

  <xsl:template match="ce:doctopics">
    <article-categories><xsl:apply-templates/></article-categories>
  </xsl:template>

  <xsl:template match="ce:doctopic | ce:dochead/ce:dochead" name="subject">
    <subj-group>
      <xsl:copy-of select="@id"/>
      <xsl:attribute name="subj-group-type">
        <xsl:choose>
          <xsl:when test="self::ce:dochead">heading</xsl:when>
          <xsl:otherwise>topic</xsl:otherwise>
        </xsl:choose>
      </xsl:attribute>
      <subject><xsl:apply-templates select="ce:text | ce:textfn"/></subject>
      <xsl:apply-templates select="ce:doctopic | ce:dochead"/>
    </subj-group>
  </xsl:template>

  <xsl:template match="ce:dochead">
    <article-categories><xsl:call-template name="subject"/></article-categories>
  </xsl:template>

  <xsl:template match="ce:title">
    <title-group><article-title><xsl:copy-of select="@id"/><xsl:apply-templates/></article-title>
    </title-group>
  </xsl:template>

  <xsl:template match="ce:subtitle">
    <title-group><subtitle><xsl:copy-of select="@id"/><xsl:apply-templates/></subtitle></title-group>
  </xsl:template>

  <xsl:template match="ce:alt-title | ce:alt-subtitle[not(preceding-sibling::*[1][self::ce:alt-title])]"
      priority="0">
    <title-group>
      <trans-title-group>
        <xsl:copy-of select="@xml:lang"/>
        <trans-title><xsl:copy-of select="@id"/><xsl:apply-templates/></trans-title>
        <xsl:for-each select="self::ce:alt-title/following-sibling::*[1][self::ce:alt-subtitle]">
          <trans-subtitle><xsl:copy-of select="@id"/><xsl:apply-templates/></trans-subtitle>
        </xsl:for-each>
      </trans-title-group>
    </title-group>
  </xsl:template>

  <xsl:template match="ce:alt-subtitle" priority="-0.1"/>

  <xsl:template match="ce:article-footnote">
    <title-group><fn-group><fn><xsl:copy-of select="@id"/><xsl:apply-templates/></fn></fn-group></title-group>
  </xsl:template>

  <xsl:template match="ce:presented | ce:dedication | ce:miscellaneous">
    <author-notes>
      <p content-type="{local-name()}"><xsl:copy-of select="@id"/><xsl:apply-templates/></p>
    </author-notes>
  </xsl:template>

  <xsl:template match="head/ce:label | simple-head/ce:label | book-review-head/ce:label">
    <title-group><alt-title alt-title-type="label"><xsl:apply-templates/></alt-title></title-group>
  </xsl:template>

  <xsl:template match="ce:marker">
    <custom-meta-group>
      <custom-meta>
        <meta-name>marker</meta-name>
        <meta-value>
          <xsl:value-of select="normalize-space(concat(@name, ' ', @alt))"/>
          <xsl:if test="@altimg"><inline-graphic xlink:href="{@altimg}"/></xsl:if>
        </meta-value>
      </custom-meta>
    </custom-meta-group>
  </xsl:template>

  <xsl:template match="ce:date-received | ce:date-revised | ce:date-accepted">
    <history>
      <date date-type="{substring-after(local-name(), '-')}">
        <xsl:if test="self::ce:date-revised"><xsl:attribute name="date-type">rev-recd</xsl:attribute></xsl:if>
        <xsl:if test="@day"><day><xsl:value-of select="@day"/></day></xsl:if>
        <xsl:if test="@month"><month><xsl:value-of select="@month"/></month></xsl:if>
        <year><xsl:value-of select="@year"/></year>
      </date>
    </history>
  </xsl:template>

  <xsl:template match="ce:abstract">
    <xsl:variable name="name">
      <xsl:if test="@xml:lang != /*/@xml:lang">trans-</xsl:if>
      <xsl:text>abstract</xsl:text>
    </xsl:variable>
    <xsl:element name="{$name}">
      <xsl:copy-of select="@id | @xml:lang"/>
      <xsl:if test="@class != 'author'">
        <xsl:attribute name="abstract-type"><xsl:value-of select="@class"/></xsl:attribute>
      </xsl:if>
      <xsl:apply-templates/>
    </xsl:element>
  </xsl:template>

  <xsl:template match="ce:abstract-sec[ce:section-title or ce:label]">
    <sec><xsl:call-template name="id-and-role"><xsl:with-param name="as" select="'sec-type'"/>
    </xsl:call-template>
      <xsl:apply-templates/>
    </sec>
  </xsl:template>

  <xsl:template match="ce:keywords">
    <kwd-group>
      <xsl:copy-of select="@id | @xml:lang"/>
      <xsl:if test="@class">
        <xsl:attribute name="kwd-group-type"><xsl:value-of select="@class"/></xsl:attribute>
      </xsl:if>
      <xsl:apply-templates/>
    </kwd-group>
  </xsl:template>

  <xsl:template match="ce:keyword[ce:keyword] | ce:keyword/ce:keyword">
    <nested-kwd>
      <kwd><xsl:copy-of select="@id"/><xsl:apply-templates select="*[not(self::ce:keyword)]"/></kwd>
      <xsl:apply-templates select="ce:keyword"/>
    </nested-kwd>
  </xsl:template>

  <xsl:template match="ce:keyword">
    <kwd><xsl:copy-of select="@id"/><xsl:apply-templates/></kwd>
  </xsl:template>

  <xsl:template match="ce:stereochem">
    <abstract abstract-type="stereochemistry"><xsl:copy-of select="@id"/><xsl:apply-templates/></abstract>
  </xsl:template>

  <xsl:template match="ce:compound-name | ce:compound-formula">
    <p content-type="{local-name()}"><xsl:apply-templates/></p>
  </xsl:template>

  <xsl:template match="ce:compound-info">
    <list list-type="simple"><xsl:copy-of select="@id"/><xsl:apply-templates/></list>
  </xsl:template>


</xsl:stylesheet>
