<?xml version="1.0" encoding="UTF-8"?>
<!-- The head of an article: its journal, title, authors, abstracts and keywords. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">

  <xsl:template match="front | front-stub">
    <xsl:variable name="meta" select="article-meta | self::front-stub"/>
    <header>
      <div class="journal">
        <xsl:call-template name="source"><xsl:with-param name="meta" select="$meta"/></xsl:call-template>
      </div>
      <xsl:apply-templates select="$meta/title-group/*[not(self::fn-group or self::alt-title)]" mode="head"/>
      <xsl:for-each select="$meta/contrib-group">
        <div class="p"><xsl:call-template name="contributors"/></div>
      </xsl:for-each>
      <div class="minor">
        <xsl:apply-templates select="$meta//aff[not(ancestor::product or ancestor::person-group)]"
            mode="head"/>
        <xsl:apply-templates select="$meta/author-notes | $meta/title-group/fn-group/*
            | $meta/contrib-group//author-comment"/>
        <xsl:if test="$meta/history/date | $meta/pub-date">
          <p><xsl:apply-templates select="$meta/history/date | $meta/pub-date" mode="head"/></p>
        </xsl:if>
        <xsl:for-each select="$meta/product | $meta/related-article[normalize-space()] | $meta/conference
            | $meta/custom-meta-group/*[@specific-use = 'unknown-element']/meta-value">
          <div class="p"><xsl:call-template name="spaced"/></div>
        </xsl:for-each>
        <xsl:for-each select="$meta/related-article[not(normalize-space())]">
          <div class="p">
            <xsl:value-of select="concat('Related article (',
                translate(@related-article-type, '-', ' '), ') ')"/>
            <xsl:call-template name="link"/>
          </div>
        </xsl:for-each>
        <xsl:apply-templates select="$meta/permissions"/>
      </div>
    </header>
    <xsl:apply-templates select="$meta/abstract | $meta/trans-abstract | $meta/kwd-group"/>
    <xsl:apply-templates select="$meta/funding-group | $meta/supplementary-material
        | $meta/contrib-group//bio"/>
    <xsl:apply-templates select="self::front/*[not(self::journal-meta or self::article-meta)]"/>
  </xsl:template>

  <xsl:template name="source">
    <xsl:param name="meta"/>
    <xsl:variable name="titles" select="journal-meta//journal-title | journal-meta//abbrev-journal-title"/>
    <xsl:value-of select="($titles | journal-meta/journal-id[not($titles)])[1]"/>
    <xsl:for-each select="$meta/volume[1]"><xsl:value-of select="concat(' ', .)"/></xsl:for-each>
    <xsl:for-each select="$meta/issue[1]"><xsl:value-of select="concat(' (', ., ')')"/></xsl:for-each>
    <xsl:for-each select="$meta/fpage | $meta/elocation-id">
      <xsl:value-of select="concat(', ', .)"/>
    </xsl:for-each>
    <xsl:for-each select="$meta/lpage"><xsl:value-of select="concat('–', .)"/></xsl:for-each>
    <xsl:for-each select="$meta/article-id[@pub-id-type = 'doi']"> · doi:<xsl:call-template name="link"/>
    </xsl:for-each>
    <xsl:for-each select="$meta/article-categories/subj-group[1]/subject[1]"> · <xsl:apply-templates/>
    </xsl:for-each>
  </xsl:template>

  <xsl:template match="article-title" mode="head">
    <h1><xsl:call-template name="id"/><xsl:apply-templates/></h1>
  </xsl:template>

  <xsl:template match="*" mode="head">
    <div class="subtitle"><xsl:call-template name="id"/><xsl:call-template name="spaced"/></div>
  </xsl:template>

  <xsl:template name="contributors" match="contrib-group">
    <xsl:for-each select="contrib | on-behalf-of | etal">
      <xsl:if test="position() > 1">, </xsl:if>
      <xsl:apply-templates select="."/>
    </xsl:for-each>
  </xsl:template>

  <xsl:template match="contrib">
    <span>
      <xsl:call-template name="id"/>
      <xsl:apply-templates select="name | string-name | name-alternatives | collab | collab-alternatives
          | anonymous"/>
      <xsl:for-each select="degrees | on-behalf-of">
        <xsl:text> </xsl:text><xsl:apply-templates/>
      </xsl:for-each>
      <xsl:for-each select="xref[normalize-space() or key('by-id', @rid)/label]">
        <sup><xsl:if test="position() > 1">,</xsl:if><xsl:apply-templates select="."/></sup>
      </xsl:for-each>
      <xsl:apply-templates select="fn"/>
      <xsl:if test="@corresp = 'yes' and not(xref[@ref-type = 'corresp'])">
        <span class="minor"> (corresponding author)</span>
      </xsl:if>
      <xsl:if test="@equal-contrib = 'yes'"><span class="minor"> (contributed equally)</span></xsl:if>
      <xsl:if test="@deceased = 'yes'"><span class="minor"> (deceased)</span></xsl:if>
      <xsl:if test="role | email | uri | address/email">
        <span class="minor">
          <xsl:text> (</xsl:text>
          <xsl:for-each select="role | email | uri | address/email">
            <xsl:if test="position() > 1">, </xsl:if>
            <xsl:apply-templates select="."/>
          </xsl:for-each>
          <xsl:text>)</xsl:text>
        </span>
      </xsl:if>
    </span>
  </xsl:template>

  <xsl:template match="collab/contrib-group"> (<xsl:call-template name="contributors"/>)</xsl:template>

  <xsl:template match="name-alternatives | collab-alternatives">
    <xsl:apply-templates select="*[1]"/>
  </xsl:template>

  <xsl:template match="anonymous[not(node())]">Anonymous</xsl:template>

  <xsl:template match="aff" mode="head">
    <!-- Some publishers repeat it within each of its authors. -->
    <xsl:if test="@id or not(parent::contrib) or not(. = ../preceding-sibling::contrib/aff)">
      <div class="aff"><xsl:call-template name="id"/><xsl:call-template name="address"/></div>
    </xsl:if>
  </xsl:template>

  <xsl:template match="aff/label | corresp/label">
    <sup><xsl:apply-templates/></sup><xsl:text> </xsl:text>
  </xsl:template>

  <!-- Where the publisher gave only fields, commas are put between them. -->
  <xsl:template name="address" match="address | institution-wrap">
    <xsl:for-each select="node()">
      <xsl:apply-templates select="."/>
      <xsl:if test="(self::institution or self::institution-wrap or self::addr-line or self::city
          or self::state
          or self::postal-code) and following-sibling::node()[normalize-space()][1][self::*]
          [not(self::institution-id)]">, </xsl:if>
    </xsl:for-each>
  </xsl:template>

  <xsl:template match="corresp | funding-statement | copyright-statement | license-p">
    <div class="p"><xsl:call-template name="id"/><xsl:apply-templates/></div>
  </xsl:template>

  <xsl:template match="permissions">
    <xsl:if test="not(copyright-statement) and (copyright-year or copyright-holder)">
      <div class="p">© <xsl:value-of select="copyright-year"/><xsl:text> </xsl:text>
        <xsl:apply-templates select="copyright-holder"/>
      </div>
    </xsl:if>
    <xsl:apply-templates select="copyright-statement | license/license-p"/>
  </xsl:template>

  <xsl:template match="date | pub-date" mode="head">
    <xsl:variable name="kind" select="concat(@date-type, @pub-type)"/>
    <xsl:if test="position() > 1"> · </xsl:if>
    <xsl:choose>
      <xsl:when test="$kind = 'received'">Received</xsl:when>
      <xsl:when test="$kind = 'rev-recd'">Revised</xsl:when>
      <xsl:when test="$kind = 'accepted'">Accepted</xsl:when>
      <xsl:when test="$kind = 'epub' or @publication-format = 'electronic'">Published online</xsl:when>
      <xsl:when test="$kind = 'collection' and ../pub-date[@pub-type = 'cover']">Issue published</xsl:when>
      <xsl:when test="$kind = 'collection' or $kind = 'cover'">Issue of</xsl:when>
      <xsl:when test="contains($kind, 'ppub') or $kind = 'pub' or $kind = ''">Published</xsl:when>
      <xsl:otherwise><xsl:value-of select="$kind"/></xsl:otherwise>
    </xsl:choose>
    <xsl:variable name="month" select="normalize-space(substring(concat(
        'January  February March    April    May      June     ',
        'July     August   SeptemberOctober  November December '),
        9 * month - 8, 9))"/>
    <xsl:value-of select="concat(' ', day, ' ', $month, month[not($month)], season, ' ', year,
        string-date[not(../year)])"/>
  </xsl:template>

  <xsl:template match="abstract | trans-abstract">
    <section class="abstract">
      <xsl:call-template name="id"/>
      <xsl:if test="not(title)"><h2>Abstract</h2></xsl:if>
      <xsl:call-template name="titled"/>
    </section>
  </xsl:template>

  <xsl:template match="kwd-group">
    <div class="p minor">
      <b>
        <xsl:apply-templates select="title/node()"/>
        <xsl:if test="not(title)">Keywords</xsl:if>
      </b>
      <xsl:text> </xsl:text>
      <xsl:for-each select=".//kwd | .//compound-kwd | unstructured-kwd-group">
        <xsl:if test="position() > 1">; </xsl:if>
        <xsl:call-template name="spaced"/>
      </xsl:for-each>
    </div>
  </xsl:template>

  <xsl:template match="funding-group">
    <div class="minor">
      <xsl:for-each select="award-group">
        <div class="p">
          <xsl:call-template name="id"/>
          <b>Funding </b>
          <xsl:for-each select="funding-source | support-source | award-id">
            <xsl:if test="position() > 1">, </xsl:if>
            <xsl:apply-templates select="."/>
          </xsl:for-each>
        </div>
      </xsl:for-each>
      <xsl:apply-templates select="funding-statement | open-access"/>
    </div>
  </xsl:template>

</xsl:stylesheet>
