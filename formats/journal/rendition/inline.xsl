<?xml version="1.0" encoding="UTF-8"?>
<!-- Emphasis, links, pictures and formulas. Addresses come only from the marks in the r: namespace. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:mml="http://www.w3.org/1998/Math/MathML"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:r="urn:daitss:rendition"
    exclude-result-prefixes="mml xlink r">

  <xsl:key name="by-id" match="*[@id]" use="@id"/>
  <xsl:key name="links-to" match="xref" use="@rid"/>

  <xsl:template match="bold"><b><xsl:apply-templates/></b></xsl:template>
  <xsl:template match="italic"><i><xsl:apply-templates/></i></xsl:template>
  <xsl:template match="underline">
    <u><xsl:call-template name="style"/><xsl:apply-templates/></u>
  </xsl:template>
  <xsl:template match="strike"><s><xsl:apply-templates/></s></xsl:template>
  <xsl:template match="monospace"><code><xsl:apply-templates/></code></xsl:template>
  <xsl:template match="sub"><sub><xsl:apply-templates/></sub></xsl:template>
  <xsl:template match="sup"><sup><xsl:apply-templates/></sup></xsl:template>
  <xsl:template match="contrib/xref/sup"><xsl:apply-templates/></xsl:template>
  <xsl:template match="break"><br/></xsl:template>
  <xsl:template match="rt"><small>(<xsl:apply-templates/>)</small></xsl:template>
  <xsl:template match="rp"/>

  <xsl:template match="sc | overline | sans-serif | roman | verse-line">
    <span class="{name()}"><xsl:apply-templates/></span>
  </xsl:template>

  <xsl:template match="styled-content | named-content[@r:style or @r:named-style]">
    <xsl:choose>
      <xsl:when test=".//p | .//list | .//def-list | .//disp-formula | .//disp-quote | .//fig | .//table-wrap
          | .//array | .//boxed-text | .//preformat | .//code">
        <div><xsl:call-template name="id"/><xsl:apply-templates/></div>
      </xsl:when>
      <xsl:otherwise><span><xsl:call-template name="id"/><xsl:apply-templates/></span></xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <!-- Within italic, this is how upright is asked for. -->
  <xsl:template match="italic//italic[@toggle = 'yes']">
    <span class="roman"><xsl:apply-templates/></span>
  </xsl:template>

  <xsl:template match="private-char[not(inline-graphic)]">
    <span class="missing"><xsl:value-of select="@name | @description[not(../@name)]"/></span>
  </xsl:template>

  <!-- Content that is only fields, with a space between each two. -->
  <xsl:template name="spaced" match="string-name | date | string-conf">
    <xsl:variable name="bare" select="not(text()[normalize-space()])"/>
    <xsl:for-each select="node()">
      <xsl:if test="$bare and preceding-sibling::node()[1][self::*]"><xsl:text> </xsl:text></xsl:if>
      <xsl:apply-templates select="."/>
    </xsl:for-each>
  </xsl:template>

  <xsl:template match="xref">
    <xsl:variable name="first" select="substring-before(concat(normalize-space(@rid), ' '), ' ')"/>
    <xsl:variable name="text">
      <xsl:apply-templates/>
      <xsl:if test="not(node())">
        <xsl:variable name="label" select="normalize-space(key('by-id', $first)/label)"/>
        <xsl:choose>
          <xsl:when test="not($label)">↗</xsl:when>
          <xsl:when test="key('by-id', $first)/self::fn and not(parent::contrib)">
            <sup><xsl:value-of select="$label"/></sup>
          </xsl:when>
          <xsl:otherwise><xsl:value-of select="$label"/></xsl:otherwise>
        </xsl:choose>
      </xsl:if>
    </xsl:variable>
    <xsl:choose>
      <xsl:when test="@specific-use = 'float-anchor'"/>
      <xsl:when test="$first and not(ancestor::xref or ancestor::ext-link or ancestor::uri)">
        <a href="#{$first}"><xsl:copy-of select="@id"/><xsl:copy-of select="$text"/></a>
      </xsl:when>
      <xsl:otherwise><xsl:copy-of select="$text"/></xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template name="link" match="ext-link | uri | email | pub-id | inline-supplementary-material">
    <xsl:variable name="text">
      <xsl:apply-templates/>
      <xsl:if test="not(node()) and (@r:href or @r:file)"><xsl:value-of select="@xlink:href"/></xsl:if>
    </xsl:variable>
    <xsl:choose>
      <xsl:when test="ancestor::xref or ancestor::ext-link or ancestor::uri or ancestor::email
          or ancestor::inline-supplementary-material or .//inline-media">
        <xsl:copy-of select="$text"/>
      </xsl:when>
      <xsl:when test="@r:file"><a href="{@r:file}" download=""><xsl:copy-of select="$text"/></a></xsl:when>
      <xsl:when test="@r:href">
        <a href="{@r:href}" target="_blank" rel="noopener noreferrer"><xsl:copy-of select="$text"/></a>
      </xsl:when>
      <xsl:otherwise><xsl:copy-of select="$text"/></xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="media | inline-media">
    <xsl:if test="@id"><span id="{@id}"/></xsl:if>
    <xsl:if test="not(@xlink:href = ../@xlink:href)"><xsl:call-template name="attachment"/></xsl:if>
    <xsl:apply-templates/>
  </xsl:template>

  <xsl:template name="attachment">
    <span class="line">
      <xsl:choose>
        <xsl:when test="@r:file">
          <a href="{@r:file}" download=""><xsl:value-of select="substring-after(@r:file, 'sip-files/')"/></a>
        </xsl:when>
        <xsl:when test="@r:href">
          <a href="{@r:href}" target="_blank" rel="noopener noreferrer"><xsl:value-of select="@r:href"/></a>
        </xsl:when>
        <xsl:otherwise><span class="missing">Missing file<xsl:call-template name="file-name"/></span>
        </xsl:otherwise>
      </xsl:choose>
    </span>
  </xsl:template>

  <xsl:template name="file-name">
    <xsl:if test="not(contains(@xlink:href, ':'))">: <xsl:value-of select="@xlink:href"/></xsl:if>
  </xsl:template>

  <xsl:template match="graphic | inline-graphic">
    <xsl:variable name="class">
      <xsl:choose>
        <xsl:when test="self::graphic and not(ancestor::inline-formula)">block</xsl:when>
        <xsl:otherwise>inline</xsl:otherwise>
      </xsl:choose>
    </xsl:variable>
    <xsl:choose>
      <xsl:when test="@r:src">
        <img class="{$class}" src="{@r:src}">
          <xsl:copy-of select="@id"/>
          <xsl:attribute name="alt">
            <xsl:variable name="said" select="alt-text | ../alt-text
                | ancestor::*[label][1][not(self::sec)]/label"/>
            <xsl:value-of select="normalize-space($said[last()])"/>
            <xsl:if test="not($said)">Picture</xsl:if>
          </xsl:attribute>
        </img>
        <xsl:if test="@r:pages">
          <span class="missing {$class}">
            <xsl:value-of select="concat('This is the first of ', @r:pages, ' pages in ')"/>
            <xsl:variable name="name" select="substring-after(@r:file, 'sip-files/')"/>
            <xsl:choose>
              <xsl:when test="ancestor::xref or ancestor::ext-link"><xsl:value-of select="$name"/></xsl:when>
              <xsl:otherwise>
                <a href="{@r:file}" download=""><xsl:value-of select="$name"/></a>
              </xsl:otherwise>
            </xsl:choose>
          </span>
        </xsl:if>
      </xsl:when>
      <xsl:when test="@r:file and not(ancestor::xref or ancestor::ext-link)">
        <span class="missing {$class}">
          <xsl:copy-of select="@id"/>
          <xsl:text>This graphic cannot be shown: </xsl:text>
          <a href="{@r:file}" download=""><xsl:value-of select="substring-after(@r:file, 'sip-files/')"/></a>
        </span>
      </xsl:when>
      <xsl:otherwise>
        <span class="missing {$class}">
          <xsl:copy-of select="@id"/>Missing graphic<xsl:call-template name="file-name"/>
        </span>
      </xsl:otherwise>
    </xsl:choose>
    <xsl:apply-templates select="label | caption | attrib | permissions"/>
  </xsl:template>

  <xsl:template match="mml:math | tex-math[r:math]">
    <xsl:for-each select="descendant-or-self::*[@id][key('links-to', @id)]"><span id="{@id}"/></xsl:for-each>
    <xsl:apply-templates select="r:math/*" mode="math"/>
  </xsl:template>

  <!-- Not xsl:copy, which would bring the article's namespace declarations along. -->
  <xsl:template match="*" mode="math">
    <xsl:element name="{name()}"><xsl:copy-of select="@*"/><xsl:apply-templates mode="math"/></xsl:element>
  </xsl:template>

  <xsl:template match="tex-math" priority="0">
    <!-- The preamble is left out, unless it may say what a command means. -->
    <xsl:variable name="plain" select="self::*[not(contains(., 'newcommand') or contains(., '\def'))]"/>
    <xsl:variable name="body"
        select="substring-before(substring-after($plain, '\begin{document}'), '\end{document}')"/>
    <code class="tex">
      <xsl:copy-of select="@id"/>
      <xsl:variable name="tex" select="concat($body, self::*[not($body)])"/>
      <xsl:choose>
        <!-- A comment ends with its line. -->
        <xsl:when test="contains($tex, '%')"><xsl:value-of select="$tex"/></xsl:when>
        <xsl:otherwise><xsl:value-of select="normalize-space($tex)"/></xsl:otherwise>
      </xsl:choose>
    </code>
  </xsl:template>

</xsl:stylesheet>
