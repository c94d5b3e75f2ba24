<?xml version="1.0" encoding="UTF-8"?>
<!-- JATS 1.3 as an HTML page. An element with no template gives its text, so that nothing is left out. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:r="urn:daitss:rendition"
    exclude-result-prefixes="r">

  <xsl:include href="front.xsl"/>
  <xsl:include href="blocks.xsl"/>
  <xsl:include href="inline.xsl"/>
  <xsl:include href="references.xsl"/>

  <xsl:template match="/article">
    <html lang="en">
      <xsl:for-each select="@xml:lang">
        <xsl:attribute name="lang"><xsl:value-of select="."/></xsl:attribute>
      </xsl:for-each>
      <xsl:if test="@r:coloured"><xsl:attribute name="class">coloured</xsl:attribute></xsl:if>
      <head>
        <meta charset="utf-8"/>
        <meta http-equiv="Content-Security-Policy"
            content="default-src 'none'; img-src 'self' file:; style-src 'self' file:; base-uri 'none'"/>
        <meta name="referrer" content="no-referrer"/>
        <meta name="viewport" content="width=device-width, initial-scale=1"/>
        <title>
          <xsl:variable name="title" select="front/article-meta/title-group/article-title"/>
          <xsl:for-each select="$title//text()[not(ancestor::fn or ancestor::r:math or ancestor::xref)]">
            <xsl:value-of select="."/>
          </xsl:for-each>
          <xsl:if test="not(normalize-space($title))">Untitled article</xsl:if>
        </title>
        <link rel="stylesheet" href="rendition.css"/>
      </head>
      <body>
        <main>
          <xsl:call-template name="article"/>
          <footer lang="en">
            <xsl:text>The archive made this page from the article’s text, </xsl:text>
            <a href="article.xml">in JATS</a>
            <xsl:text>. Its layout is not the publisher’s.</xsl:text>
          </footer>
        </main>
      </body>
    </html>
  </xsl:template>

  <xsl:template match="sub-article | response">
    <article class="sub-article"><xsl:call-template name="id"/><xsl:call-template name="article"/></article>
  </xsl:template>

  <xsl:template name="article">
    <xsl:apply-templates select="front | front-stub"/>
    <xsl:if test="count(body/sec[title]) > 2 and not(parent::*)">
      <nav aria-label="Contents">
        <details>
          <summary>Contents</summary>
          <ul>
            <xsl:for-each select="body/sec[title] | back/ref-list[title] | back/app-group/app[title]">
              <li>
                <a href="#{name()}-at-{count(preceding-sibling::*)}">
                  <xsl:value-of select="normalize-space(label)"/>
                  <xsl:text> </xsl:text>
                  <xsl:for-each select="title//text()[not(ancestor::fn or ancestor::r:math)]">
                    <xsl:value-of select="."/>
                  </xsl:for-each>
                </a>
              </li>
            </xsl:for-each>
          </ul>
        </details>
      </nav>
    </xsl:if>
    <xsl:apply-templates select="*[not(self::front or self::front-stub or self::sub-article
        or self::response)]"/>
    <xsl:variable name="notes" select="*[not(self::sub-article or self::response)]//fn[not(parent::fn-group
        or parent::author-notes or parent::table-wrap-foot)]"/>
    <xsl:if test="$notes">
      <section class="notes">
        <h2>Notes</h2>
        <xsl:for-each select="$notes"><xsl:call-template name="note"/></xsl:for-each>
      </section>
    </xsl:if>
    <xsl:apply-templates select="sub-article | response"/>
  </xsl:template>

  <xsl:template name="id">
    <xsl:copy-of select="@id"/>
    <xsl:call-template name="style"/>
    <xsl:for-each select="@xml:lang">
      <xsl:attribute name="lang"><xsl:value-of select="."/></xsl:attribute>
    </xsl:for-each>
  </xsl:template>

  <xsl:template name="style">
    <xsl:for-each select="@r:style">
      <xsl:attribute name="data-style"><xsl:value-of select="."/></xsl:attribute>
    </xsl:for-each>
    <xsl:for-each select="@r:named-style">
      <xsl:attribute name="data-style">named</xsl:attribute>
      <xsl:attribute name="title">The publisher’s style: <xsl:value-of select="."/></xsl:attribute>
    </xsl:for-each>
  </xsl:template>

  <!-- Whatever has an ID can be linked to. -->
  <xsl:template match="*">
    <xsl:if test="@id"><span id="{@id}"/></xsl:if>
    <xsl:apply-templates/>
  </xsl:template>

  <xsl:template priority="9" match="*[@r:hidden] | *[@specific-use = 'alternative'] | processing-meta
      | object-id | funding-source/named-content[contains(@content-type, '-id')]
      | alt-text | institution-id | index-term | counts | glyph-data">
    <xsl:for-each select="descendant-or-self::*[@id][not(self::fn or ancestor::fn)]">
      <span id="{@id}"/>
    </xsl:for-each>
  </xsl:template>

</xsl:stylesheet>
