<?xml version="1.0" encoding="UTF-8"?>
<!-- The last pass. It puts what the conversion made into the order and the wrappers that JATS demands, so
     that a template need only say what its element becomes. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">

  <xsl:template match="*" mode="tidy">
    <xsl:copy><xsl:copy-of select="@*"/><xsl:apply-templates mode="tidy"/></xsl:copy>
  </xsl:template>

  <xsl:template match="processing-instruction()" mode="tidy"><xsl:copy/></xsl:template>

  <!-- Copies an element with its children sorted. In $order, a slash parts each rank from the next. -->
  <xsl:template name="ordered">
    <xsl:param name="order"/>
    <xsl:param name="children" select="* | text()[normalize-space()]"/>
    <xsl:variable name="ranks" select="concat(' ', normalize-space($order), ' ')"/>
    <xsl:copy>
      <xsl:copy-of select="@*"/>
      <xsl:for-each select="$children">
        <!-- What has no rank of its own takes that of the asterisk. -->
        <xsl:sort data-type="number" select="string-length(translate(
            substring-before(concat($ranks, ' '), concat(' ', substring(concat('*', name()),
              1 + contains($ranks, concat(' ', name(), ' ')),
              1 + 99 * contains($ranks, concat(' ', name(), ' '))), ' ')),
            'abcdefghijklmnopqrstuvwxyz-_:* ', ''))"/>
        <xsl:text>&#10;</xsl:text>
        <xsl:apply-templates select="." mode="tidy"/>
      </xsl:for-each>
    </xsl:copy>
  </xsl:template>

  <xsl:template match="article | sub-article | response" mode="tidy">
    <xsl:call-template name="ordered">
      <xsl:with-param name="order"
          select="'processing-meta / front front-stub / body / back / floats-group / *'"/>
    </xsl:call-template>
  </xsl:template>

  <xsl:template match="article-meta | front-stub" mode="tidy">
    <xsl:call-template name="ordered">
      <xsl:with-param name="order" select="'article-id / article-version article-version-alternatives /
          article-categories / title-group / contrib-group aff aff-alternatives x / author-notes /
          pub-date pub-date-not-available / volume / volume-id / volume-series / issue / issue-id /
          issue-title /
          issue-title-group / issue-sponsor / issue-part / volume-issue-group / isbn / supplement / fpage /
          lpage / page-range / elocation-id / * / history / pub-history / permissions / self-uri /
          related-article related-object / abstract / trans-abstract / kwd-group / funding-group /
          support-group / conference / counts / custom-meta-group'"/>
    </xsl:call-template>
  </xsl:template>

  <xsl:template match="journal-meta" mode="tidy">
    <xsl:call-template name="ordered">
      <xsl:with-param name="order" select="'journal-id / journal-title-group / * / issn / issn-l / isbn /
          publisher / notes / self-uri / custom-meta-group'"/>
    </xsl:call-template>
  </xsl:template>

  <!-- An element may have only one of each of these, so the first takes in the others. -->
  <xsl:template mode="tidy" match="title-group | journal-title-group[not(@*)] | article-categories
      | author-notes
      | custom-meta-group | article-meta/permissions | front-stub/permissions | title-group/fn-group | history
      | table-wrap-foot[not(@* | label | title)]">
    <xsl:variable name="alike" select="(../* | parent::title-group/../title-group/*)[name() = name(current())]
        [not(self::journal-title-group[@*] or self::table-wrap-foot[@* | label | title])]"/>
    <xsl:choose>
      <xsl:when test="generate-id() != generate-id($alike[1])"/>
      <xsl:otherwise>
        <xsl:call-template name="ordered">
          <xsl:with-param name="children" select="$alike/* | $alike/text()[normalize-space()]"/>
          <xsl:with-param name="order" select="'label / title article-title journal-title subj-group
              copyright-statement / subtitle journal-subtitle series-title copyright-year /
              trans-title-group series-text copyright-holder / alt-title abbrev-journal-title / *'"/>
        </xsl:call-template>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template mode="tidy" match="fig | fig-group | table-wrap | table-wrap-group | supplementary-material
      | chem-struct-wrap | disp-formula-group | statement | disp-quote | list | list-item | fn | ref
          | kwd-group">
    <xsl:call-template name="ordered">
      <xsl:with-param name="order" select="'object-id / label / title caption / abstract / kwd-group /
          subj-group / alt-text long-desc email ext-link uri / * / table-wrap-foot attrib permissions'"/>
    </xsl:call-template>
  </xsl:template>

  <xsl:template match="name[not(text()[normalize-space()])]" mode="tidy">
    <xsl:call-template name="ordered">
      <xsl:with-param name="order" select="'surname / given-names / prefix / suffix / *'"/>
    </xsl:call-template>
  </xsl:template>

  <!-- No paragraph may follow a section, so each run of those that do becomes a section with no title. -->
  <xsl:key name="after-section" use="generate-id(preceding-sibling::sec[1])" match="*[preceding-sibling::sec]
      [not(self::sec or self::notes or self::fn-group or self::glossary or self::ref-list or self::sig-block
           or self::attrib or self::permissions)]"/>

  <xsl:template mode="tidy"
      match="body[sec] | sec[sec] | app[sec] | ack[sec] | abstract[sec] | trans-abstract[sec]
          | boxed-text[sec]">
    <xsl:copy>
      <xsl:copy-of select="@*"/>
      <xsl:apply-templates select="sec[1]/preceding-sibling::node()" mode="tidy"/>
      <xsl:for-each select="sec">
        <xsl:apply-templates select="." mode="tidy"/>
        <xsl:if test="key('after-section', generate-id())">
          <sec><xsl:apply-templates select="key('after-section', generate-id())" mode="tidy"/></sec>
        </xsl:if>
      </xsl:for-each>
      <xsl:apply-templates mode="tidy"
          select="sec[1]/following-sibling::node()[self::text()[normalize-space()]
          or self::notes or self::fn-group or self::glossary or self::ref-list or self::sig-block
              or self::attrib
          or self::permissions]"/>
    </xsl:copy>
  </xsl:template>

  <!-- These hold bare text. -->
  <xsl:template mode="tidy" match="fpage[*] | lpage[*] | year[*] | elocation-id[*] | pub-id[*] | article-id[*]
      | alt-text[*] | city[*] | state[*] | postal-code[*] | journal-id[*]">
    <xsl:copy><xsl:copy-of select="@*"/><xsl:value-of select="."/></xsl:copy>
  </xsl:template>

  <!-- What an unknown element held is now in running text. -->
  <xsl:template match="meta-value/p | meta-value/title | named-content/p | named-content/title" mode="tidy">
    <xsl:apply-templates mode="tidy"/><xsl:text> </xsl:text>
  </xsl:template>

</xsl:stylesheet>
