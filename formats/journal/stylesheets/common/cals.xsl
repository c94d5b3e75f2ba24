<?xml version="1.0" encoding="UTF-8"?>
<!-- CALS (OASIS) tables as the XHTML tables of JATS. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:exsl="http://exslt.org/common"
    exclude-result-prefixes="exsl">

  <xsl:template match="tgroup">
    <table>
      <xsl:copy-of select="@id | parent::table[not(preceding-sibling::tgroup)]/@id"/>
      <xsl:apply-templates select="thead" mode="cals"/>
      <xsl:apply-templates select="tfoot" mode="cals"/>
      <xsl:apply-templates select="tbody" mode="cals"/>
    </table>
  </xsl:template>

  <xsl:template match="thead | tfoot | tbody" mode="cals">
    <xsl:element name="{local-name()}">
      <xsl:copy-of select="@valign"/>
      <xsl:call-template name="cell-style"/>
      <!-- Only rows that a cell joins are followed by recursion, whose depth is limited. -->
      <xsl:choose>
        <xsl:when test="row/entry[@morerows > 0] and row/entry[@colname or @namest or @spanname]">
          <xsl:apply-templates mode="cals"
              select="row[not(preceding-sibling::row[entry/@morerows >= position()])]">
            <xsl:with-param name="follow" select="true()"/>
          </xsl:apply-templates>
        </xsl:when>
        <xsl:otherwise><xsl:apply-templates select="row" mode="cals"/></xsl:otherwise>
      </xsl:choose>
    </xsl:element>
  </xsl:template>

  <!-- $taken has a word " column:rows " for each column into which a cell reaches down from above. -->
  <xsl:template match="row" mode="cals">
    <xsl:param name="follow" select="false()"/>
    <xsl:param name="taken" select="''"/>
    <xsl:variable name="walked">
      <xsl:call-template name="cals-cells">
        <xsl:with-param name="entry" select="entry[1]"/>
        <xsl:with-param name="taken" select="$taken"/>
      </xsl:call-template>
    </xsl:variable>
    <tr>
      <xsl:copy-of select="@id | @valign"/>
      <xsl:call-template name="cell-style"/>
      <xsl:copy-of select="exsl:node-set($walked)/*"/>
    </tr>
    <xsl:if test="$follow">
      <xsl:apply-templates mode="cals"
          select="following-sibling::row[1][preceding-sibling::row[entry/@morerows >= position()]]">
        <xsl:with-param name="follow" select="true()"/>
        <xsl:with-param name="taken">
          <xsl:for-each select="exsl:node-set($walked)/text()"><xsl:value-of select="."/></xsl:for-each>
        </xsl:with-param>
      </xsl:apply-templates>
    </xsl:if>
  </xsl:template>

  <!-- Goes along a row. It gives the cells as elements, and the next row's $taken as text between them. -->
  <xsl:template name="cals-cells">
    <xsl:param name="entry"/>
    <xsl:param name="taken"/>
    <xsl:param name="column" select="1"/>
    <xsl:variable name="group" select="ancestor::tgroup[1]"/>
    <xsl:variable name="span" select="$group/spanspec[@spanname = $entry/@spanname]"/>
    <xsl:variable name="named">
      <xsl:apply-templates mode="cals-column"
          select="$group/colspec[@colname = ($entry/@namest | $entry/@colname | $span/@namest)][1]"/>
    </xsl:variable>
    <xsl:variable name="last">
      <xsl:apply-templates mode="cals-column"
          select="$group/colspec[@colname = ($entry/@nameend | $span/@nameend)][1]"/>
    </xsl:variable>
    <xsl:variable name="above" select="substring-before(substring-after($taken, concat(' ',
        $column, ':')), ' ')"/>
    <xsl:choose>
      <xsl:when test="$above or $named > $column or (not($entry) and $taken != ''
          and $group/@cols >= $column)">
        <xsl:if test="$above > 1"><xsl:value-of select="concat(' ', $column, ':', $above - 1, ' ')"/></xsl:if>
        <xsl:if test="$entry and not($above)"><td content-type="gap"/></xsl:if>
        <xsl:call-template name="cals-cells">
          <xsl:with-param name="entry" select="$entry"/>
          <xsl:with-param name="taken" select="$taken"/>
          <xsl:with-param name="column" select="$column + 1"/>
        </xsl:call-template>
      </xsl:when>
      <xsl:when test="$entry">
        <xsl:variable name="width">
          <xsl:choose>
            <xsl:when test="$last > $column"><xsl:value-of select="$last - $column + 1"/></xsl:when>
            <xsl:otherwise>1</xsl:otherwise>
          </xsl:choose>
        </xsl:variable>
        <xsl:apply-templates select="$entry" mode="cals">
          <xsl:with-param name="width" select="$width"/>
          <xsl:with-param name="spec" select="$group/colspec[position() = $column]"/>
        </xsl:apply-templates>
        <xsl:if test="$entry/@morerows > 0">
          <xsl:call-template name="cals-take">
            <xsl:with-param name="column" select="$column"/>
            <xsl:with-param name="width" select="$width"/>
            <xsl:with-param name="rows" select="$entry/@morerows"/>
          </xsl:call-template>
        </xsl:if>
        <xsl:call-template name="cals-cells">
          <xsl:with-param name="entry" select="$entry/following-sibling::entry[1]"/>
          <xsl:with-param name="taken" select="$taken"/>
          <xsl:with-param name="column" select="$column + $width"/>
        </xsl:call-template>
      </xsl:when>
    </xsl:choose>
  </xsl:template>

  <xsl:template name="cals-take">
    <xsl:param name="column"/>
    <xsl:param name="width"/>
    <xsl:param name="rows"/>
    <xsl:value-of select="concat(' ', $column, ':', number($rows), ' ')"/>
    <xsl:if test="$width > 1">
      <xsl:call-template name="cals-take">
        <xsl:with-param name="column" select="$column + 1"/>
        <xsl:with-param name="width" select="$width - 1"/>
        <xsl:with-param name="rows" select="$rows"/>
      </xsl:call-template>
    </xsl:if>
  </xsl:template>

  <xsl:template match="colspec[@colnum > 0 and 500 > @colnum]" mode="cals-column">
    <xsl:value-of select="number(@colnum)"/>
  </xsl:template>

  <xsl:template match="colspec" mode="cals-column">
    <xsl:value-of select="count(preceding-sibling::colspec) + 1"/>
  </xsl:template>

  <xsl:template match="entry" mode="cals">
    <xsl:param name="width"/>
    <xsl:param name="spec"/>
    <xsl:variable name="name">
      <xsl:choose>
        <xsl:when test="../parent::thead or @role = 'rowhead'">th</xsl:when>
        <xsl:otherwise>td</xsl:otherwise>
      </xsl:choose>
    </xsl:variable>
    <xsl:element name="{$name}">
      <!-- A later attribute replaces an earlier one, so the cell's own alignment prevails. -->
      <xsl:copy-of select="ancestor::tgroup[1]/@align"/>
      <xsl:copy-of select="$spec/@align | $spec/@char"/>
      <xsl:copy-of select="@id | @align | @char | @charoff | @valign"/>
      <xsl:call-template name="cell-style"/>
      <xsl:if test="$width > 1">
        <xsl:attribute name="colspan"><xsl:value-of select="$width"/></xsl:attribute>
      </xsl:if>
      <xsl:if test="@morerows > 0">
        <xsl:attribute name="rowspan"><xsl:value-of select="@morerows + 1"/></xsl:attribute>
      </xsl:if>
      <xsl:apply-templates/>
    </xsl:element>
  </xsl:template>

  <xsl:template name="cell-style">
    <xsl:if test="@bgcolor | @style">
      <xsl:attribute name="style">
        <xsl:if test="@bgcolor"><xsl:value-of select="concat('background-color: ', @bgcolor, ';')"/></xsl:if>
        <xsl:value-of select="@style"/>
      </xsl:attribute>
    </xsl:if>
  </xsl:template>

</xsl:stylesheet>
